//! Ids that a program counts up, so that two people who are apart give one id to different things.
//!
//! Lifting tags each new id and every reference to it: `rect19` becomes `rect19_.5f0c2a71`. Lowering
//! drops the tags, and renumbers one of two ids that then collide, with its references. The ids of a
//! file that is recorded for the first time have no tags, so a saved file is a normal form too.
//!
//! A tag is a hash of what was added, and where. So what two people add alike still shows once.
//!
//! A [`Scheme`] says where a format has such ids. Its profile has to make `auto.id` volatile.

mod lift;
mod lower;
mod pairing;
mod scheme;

pub use lift::Earlier;
pub use scheme::{Counter, Field, NUMBER, Scheme, Space, Syntax, untagged, without_tags};
