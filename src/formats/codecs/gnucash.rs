//! GnuCash books. The program reads a book from top to bottom, and refuses it if an account comes
//! before its parent. Two people may also enter one payment twice without typing it: by importing the
//! same statement, or by letting the same scheduled transaction fall due.

use foldhash::{HashMap, HashSet};

use super::siblings::{self, field};
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct GnuCash;

const ACCOUNT: &str = "gnc:account";
const PARENT: &str = "act:parent";
const BOOK: &[&str] = &[
    "book:id",
    "book:slots",
    "gnc:count-data",
    "gnc:commodity",
    "gnc:pricedb",
    ACCOUNT,
    "gnc:transaction",
    "gnc:template-transactions",
    "gnc:schedxaction",
    "gnc:budget",
];

impl Codec for GnuCash {
    fn name(&self) -> &'static str {
        "gnucash"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root == "gnc-v2"
    }

    fn lift(&self, _: &mut Package, _: &Context) -> Result<(), Declined> {
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        let Some(book) = package
            .root_mut(Package::ONLY)
            .and_then(|root| root.child_mut("gnc:book"))
        else {
            return Vec::new();
        };
        siblings::sort_by_name(book, BOOK);
        let mut doubts = order_accounts(book);
        doubts.extend(doubled_accounts(book));
        doubts.extend(doubled_transactions(book));
        doubts
    }

    fn merges_unlifted(&self) -> bool {
        true
    }
}

fn account_title(account: &Element) -> String {
    format!("account {}", field(account, "act:name").unwrap_or_default())
}

/// Puts each account after its parent. One whose parent is gone, or is inside it, goes to the top.
fn order_accounts(book: &mut Element) -> Vec<Doubt> {
    let mut accounts: Vec<Element> = book.all(ACCOUNT).cloned().collect();
    let ids: Vec<String> = accounts
        .iter()
        .map(|account| field(account, "act:id").unwrap_or_default())
        .collect();
    let index: HashMap<&str, usize> = ids
        .iter()
        .enumerate()
        .map(|(at, id)| (id.as_str(), at))
        .collect();
    let Some(top) = accounts
        .iter()
        .position(|account| field(account, "act:type").as_deref() == Some("ROOT"))
    else {
        return Vec::new();
    };
    let (mut order, mut placed, mut doubts) = (vec![top], HashSet::from_iter([top]), Vec::new());
    for first in 0..accounts.len() {
        let (mut line, mut on_line, mut at) = (Vec::new(), HashSet::default(), first);
        while !placed.contains(&at) && on_line.insert(at) {
            line.push(at);
            let Some(parent) = field(&accounts[at], PARENT) else {
                break;
            };
            match index
                .get(parent.as_str())
                .filter(|parent| !on_line.contains(*parent))
            {
                Some(&parent) => at = parent,
                None => {
                    let message = "its parent was deleted or moved into it, so it is at the top";
                    doubts.push(Doubt::new(account_title(&accounts[at]), message));
                    if let Some(parent) = accounts[at].child_mut(PARENT) {
                        parent.set_text(&ids[top]);
                    }
                }
            }
        }
        placed.extend(&line);
        order.extend(line.into_iter().rev());
    }
    for (place, at) in book
        .elements_mut()
        .filter(|child| child.name == ACCOUNT)
        .zip(order)
    {
        *place = std::mem::take(&mut accounts[at]);
    }
    doubts
}

fn doubled_accounts(book: &Element) -> Vec<Doubt> {
    let mut seen = HashSet::default();
    let doubled = book
        .all(ACCOUNT)
        .filter(|account| !seen.insert([PARENT, "act:name"].map(|name| field(account, name))));
    doubled
        .map(|account| {
            Doubt::new(
                account_title(account),
                "its parent has two accounts of this name",
            )
        })
        .collect()
}

fn slot(holder: &Element, slots: &str, key: &str) -> Option<String> {
    let is_it = |slot: &&Element| field(slot, "slot:key").as_deref() == Some(key);
    field(holder.child(slots)?.all("slot").find(is_it)?, "slot:value")
        .filter(|value| !value.is_empty())
}

fn doubled_transactions(book: &Element) -> Vec<Doubt> {
    let (mut seen, mut doubts) = (HashSet::default(), Vec::new());
    for transaction in book.all("gnc:transaction") {
        let day: String = field(transaction, "trn:date-posted")
            .unwrap_or_default()
            .chars()
            .take("2024-03-09".len())
            .collect();
        let scheduled = slot(transaction, "trn:slots", "from-sched-xaction");
        let description = || field(transaction, "trn:description").unwrap_or_default();
        let scheduled = scheduled.map(|schedule| {
            (
                "entered from its schedule",
                schedule,
                day.clone() + &description(),
            )
        });
        let splits = transaction.all("trn:splits").flat_map(Element::elements);
        let imported = splits.filter_map(|split| {
            Some((
                "imported",
                slot(split, "split:slots", "online_id")?,
                field(split, "split:account")?,
            ))
        });
        for origin in scheduled.into_iter().chain(imported) {
            let how = origin.0;
            if !seen.insert(origin) {
                doubts.push(Doubt::new(
                    format!("{day} {}", description()),
                    format!("it was {how} twice"),
                ));
            }
        }
    }
    doubts
}
