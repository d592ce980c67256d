//! The grammar of the XML declaration and of the declarations in a DTD.

use super::cursor::{Cursor, Reference, Referent};
use super::entities::Entity;
use super::fault::{Checked, Fault};

/// What a declaration in a DTD means for well-formedness.
pub(super) enum Declaration<'a> {
    General(&'a str, Entity),
    Parameter(&'a str, Entity),
    /// The references in the default values of an attribute list.
    Defaults(Vec<Reference<'a>>),
    Other,
}

/// Reads `<?xml ...?>`, and says whether the document stands alone.
pub(super) fn xml_declaration(cursor: &mut Cursor) -> Checked<bool> {
    cursor.expect("<?xml")?;
    let is_version = |value: &str| {
        let minor = value.strip_prefix("1.").unwrap_or_default();
        !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_encoding = |value: &str| {
        value.starts_with(|c: char| c.is_ascii_alphabetic())
            && value
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    if setting(cursor, "version", is_version, "1.0")?.is_none() {
        cursor.skip_space();
        return Err(cursor.expected("`version`"));
    }
    setting(cursor, "encoding", is_encoding, "a name such as UTF-8")?;
    let is_answer = |value: &str| matches!(value, "yes" | "no");
    let standalone = setting(cursor, "standalone", is_answer, "yes or no")?;
    cursor.skip_space();
    cursor.expect("?>")?;
    Ok(standalone == Some("yes"))
}

fn setting<'a>(
    cursor: &mut Cursor<'a>,
    name: &str,
    is_valid: impl Fn(&str) -> bool,
    wanted: &str,
) -> Checked<Option<&'a str>> {
    let before = cursor.at;
    if !(cursor.skip_space() && cursor.eat(name)) {
        cursor.at = before;
        return Ok(None);
    }
    cursor.equals()?;
    let start = cursor.at;
    match cursor.literal()? {
        value if is_valid(value) => Ok(Some(value)),
        _ => Err(Fault::new(
            start..cursor.at,
            format!("`{name}` must be {wanted}"),
        )),
    }
}

/// Reads one declaration, comment or processing instruction.
pub(super) fn declaration<'a>(cursor: &mut Cursor<'a>) -> Checked<Declaration<'a>> {
    if cursor.sees("<!--") {
        return cursor.comment().map(|()| Declaration::Other);
    } else if cursor.sees("<?") {
        return cursor.instruction().map(|()| Declaration::Other);
    }
    let (text, start) = (cursor.text, cursor.at);
    markup(cursor).map_err(|fault| fault.in_markup(text, start))
}

fn markup<'a>(cursor: &mut Cursor<'a>) -> Checked<Declaration<'a>> {
    let declaration = if cursor.eat("<!ENTITY") {
        entity(cursor)?
    } else if cursor.eat("<!ATTLIST") {
        Declaration::Defaults(attribute_list(cursor)?)
    } else if cursor.eat("<!ELEMENT") {
        spaced_name(cursor)?;
        content_model(cursor)?;
        Declaration::Other
    } else if cursor.eat("<!NOTATION") {
        spaced_name(cursor)?;
        external_id(cursor, true)?;
        Declaration::Other
    } else {
        return Err(cursor.expected("`<!ELEMENT`, `<!ATTLIST`, `<!ENTITY`, `<!NOTATION` or `]`"));
    };
    cursor.skip_space();
    cursor.expect(">")?;
    Ok(declaration)
}

fn spaced_name(cursor: &mut Cursor) -> Checked {
    cursor.space()?;
    cursor.name()?;
    cursor.space()
}

/// Reads `SYSTEM "..."` or `PUBLIC "..." "..."`, and returns the last literal. Only a notation may
/// have a public identifier alone.
pub(super) fn external_id<'a>(cursor: &mut Cursor<'a>, notation: bool) -> Checked<&'a str> {
    if cursor.eat("PUBLIC") {
        cursor.space()?;
        let start = cursor.at + 1;
        let public = cursor.literal()?;
        let allowed = |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
        if let Some(offset) = public.find(|c| !allowed(c)) {
            cursor.at = start + offset;
            return Err(cursor.expected("a character that a public identifier may hold"));
        }
        let end = cursor.at;
        cursor.skip_space();
        if notation && cursor.sees(">") {
            return Ok(public);
        }
        cursor.at = end;
    } else if !cursor.eat("SYSTEM") {
        return Err(cursor.expected("`SYSTEM` or `PUBLIC`"));
    }
    cursor.space()?;
    cursor.literal()
}

fn entity<'a>(cursor: &mut Cursor<'a>) -> Checked<Declaration<'a>> {
    cursor.space()?;
    let parameter = cursor.eat("%");
    if parameter {
        cursor.space()?;
    }
    let name = cursor.name()?;
    cursor.space()?;
    let entity = if matches!(cursor.peek(), Some(b'"' | b'\'')) {
        Entity::Internal(replacement_text(cursor)?.into())
    } else {
        external_id(cursor, false)?;
        if !parameter && cursor.skip_space() && cursor.eat("NDATA") {
            cursor.space()?;
            cursor.name()?;
            Entity::Unparsed
        } else {
            Entity::External
        }
    };
    Ok(match parameter {
        true => Declaration::Parameter(name, entity),
        false => Declaration::General(name, entity),
    })
}

/// An entity's value with its character references replaced.
fn replacement_text(cursor: &mut Cursor) -> Checked<String> {
    let at = cursor.at + 1;
    cursor.literal()?;
    let text = &cursor.text[..cursor.at - 1];
    let mut inside = Cursor { text, at };
    let mut replacement = String::new();
    loop {
        let plain = inside.at;
        inside.skip_to(b'&', b'%', b'%');
        let start = inside.at;
        replacement.push_str(&text[plain..start]);
        match inside.peek() {
            None => return Ok(replacement),
            Some(b'%') => {
                let message = "`%` in an entity's value must be written `&#37;`";
                return Err(Fault::new(start..start + 1, message));
            }
            Some(_) => match inside.reference()? {
                Referent::Character(c) => replacement.push(c),
                Referent::Entity(_) => replacement.push_str(&text[start..inside.at]),
            },
        }
    }
}

fn attribute_list<'a>(cursor: &mut Cursor<'a>) -> Checked<Vec<Reference<'a>>> {
    cursor.space()?;
    cursor.name()?;
    let mut references = Vec::new();
    while cursor.skip_space() && !cursor.sees(">") {
        cursor.name()?;
        cursor.space()?;
        attribute_type(cursor)?;
        cursor.space()?;
        if cursor.eat("#REQUIRED") || cursor.eat("#IMPLIED") {
            continue;
        }
        if cursor.eat("#FIXED") {
            cursor.space()?;
        }
        cursor.attribute_value(&mut references)?;
    }
    Ok(references)
}

fn attribute_type(cursor: &mut Cursor) -> Checked {
    const TYPES: [&str; 8] = [
        "CDATA", "IDREFS", "IDREF", "ID", "ENTITY", "ENTITIES", "NMTOKENS", "NMTOKEN",
    ];
    if TYPES.iter().any(|keyword| cursor.eat(keyword)) {
        return Ok(());
    }
    let notation = cursor.eat("NOTATION");
    if notation {
        cursor.space()?;
    } else if !cursor.sees("(") {
        return Err(cursor.expected("an attribute type such as `CDATA`"));
    }
    cursor.expect("(")?;
    loop {
        cursor.skip_space();
        let start = cursor.at;
        if !notation {
            cursor.skip_name_chars();
        }
        if cursor.at == start {
            cursor.name()?;
        }
        cursor.skip_space();
        if !cursor.eat("|") {
            return cursor.expect(")");
        }
    }
}

fn content_model(cursor: &mut Cursor) -> Checked {
    if cursor.eat("EMPTY") || cursor.eat("ANY") {
        return Ok(());
    } else if !cursor.eat("(") {
        return Err(cursor.expected("`EMPTY`, `ANY` or `(`"));
    }
    cursor.skip_space();
    if !cursor.eat("#PCDATA") {
        return children(cursor);
    }
    cursor.skip_space();
    if cursor.eat(")*") || cursor.eat(")") {
        return Ok(());
    }
    while cursor.eat("|") {
        cursor.skip_space();
        cursor.name()?;
        cursor.skip_space();
    }
    cursor.expect(")*")
}

/// Reads nested choices and sequences, after their first `(`.
fn children(cursor: &mut Cursor) -> Checked {
    // Each open group's separator, once it has had one.
    let mut groups: Vec<Option<u8>> = vec![None];
    loop {
        cursor.skip_space();
        if cursor.eat("(") {
            groups.push(None);
            continue;
        }
        cursor.name()?;
        loop {
            cursor.at += usize::from(matches!(cursor.peek(), Some(b'?' | b'*' | b'+')));
            let Some(separator) = groups.last_mut() else {
                return Ok(());
            };
            cursor.skip_space();
            if let Some(next @ (b'|' | b',')) = cursor.peek()
                && *separator.get_or_insert(next) == next
            {
                cursor.at += 1;
                break;
            }
            cursor.expect(")")?;
            groups.pop();
        }
    }
}
