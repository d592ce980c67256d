<words><term>one</term><term>two</term><term>three</term><t>four</t></words>
