<trees>
  <tree id="oak"><note>A mighty tree with lobed leaves.</note></tree>
  <tree id="yew"><note>Lives for very long.</note></tree>
  <tree id="ash"><note>Its wood is pale.</note></tree>
</trees>
