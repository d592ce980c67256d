//! Judges references to general entities without expanding them.
//!
//! Each replacement text is read at most once for content and once for attributes, so the cost
//! follows the size of the declarations however often they name each other.

use std::rc::Rc;

use foldhash::HashMap;

use super::content::Content;
use super::cursor::Context;
use super::fault::short;

pub(super) enum Entity {
    /// With its replacement text.
    Internal(Rc<str>),
    External,
    Unparsed,
}

/// What a reference leads to, when that is not forbidden.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Declared,
    /// It, or an entity in its replacement text, has no declaration that we have read.
    Undeclared,
}

/// An entity's number, and where it is used.
type Use = (usize, Context);

#[derive(Default)]
pub(super) struct Entities {
    numbers: HashMap<String, usize>,
    entities: Vec<(String, Entity)>,
    /// `None` while the entities that it names are being judged.
    verdicts: HashMap<Use, Option<Reach>>,
}

struct Visit {
    entity: Use,
    pending: Vec<Use>,
    reach: Reach,
}

impl Entities {
    /// The first declaration of a name is the one that holds.
    pub fn declare(&mut self, name: &str, entity: Entity) {
        if !self.is_declared(name) {
            self.numbers.insert(name.to_owned(), self.entities.len());
            self.entities.push((name.to_owned(), entity));
        }
    }

    pub fn is_declared(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    /// Follows a reference to the end, or says why it is forbidden.
    pub fn judge(&mut self, name: &str, context: Context) -> Result<Reach, String> {
        let Some(&number) = self.numbers.get(name) else {
            return Ok(Reach::Undeclared);
        };
        if let Some(&Some(reach)) = self.verdicts.get(&(number, context)) {
            return Ok(reach);
        }
        let mut path = vec![self.visit((number, context))?];
        let mut reach = Reach::Declared;
        while let Some(visit) = path.last_mut() {
            let Some(&next) = visit.pending.last() else {
                reach = visit.reach;
                self.verdicts.insert(visit.entity, Some(reach));
                path.pop();
                continue;
            };
            match self.verdicts.get(&next) {
                None => path.push(self.visit(next)?),
                Some(None) => {
                    let name = short(&self.entities[next.0].0);
                    return Err(format!("the entity &{name}; contains itself"));
                }
                Some(&Some(found)) => {
                    visit.pending.pop();
                    if found == Reach::Undeclared {
                        visit.reach = found;
                    }
                }
            }
        }
        Ok(reach)
    }

    /// Checks one entity's own text, and lists the entities that it names.
    fn visit(&mut self, entity: Use) -> Result<Visit, String> {
        let (name, declared) = &self.entities[entity.0];
        let refuse = |why: &str| format!("the entity &{}; {why}", short(name));
        let mut content = Content::new(match (declared, entity.1) {
            (Entity::Internal(text), _) => text,
            (Entity::External, Context::Content) => "",
            (Entity::External, Context::Attribute) => {
                return Err(refuse("is another file, which an attribute cannot hold"));
            }
            (Entity::Unparsed, _) => return Err(refuse("is not text (it is declared with NDATA)")),
        });
        match entity.1 {
            Context::Content => content.balanced(),
            Context::Attribute => content.cursor.attribute_text(0, &mut content.references),
        }
        .map_err(|fault| refuse(&format!("cannot be used here: {}", fault.message())))?;
        let mut visit = Visit {
            entity,
            pending: Vec::new(),
            reach: Reach::Declared,
        };
        for reference in content.references {
            match self.numbers.get(reference.name) {
                Some(&number) => visit.pending.push((number, reference.context)),
                None => visit.reach = Reach::Undeclared,
            }
        }
        self.verdicts.insert(entity, None);
        Ok(visit)
    }
}
