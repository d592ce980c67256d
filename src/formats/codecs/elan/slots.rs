//! Makes the time slots of a file, and numbers them in the order of time as ELAN does.

use crate::formats::xml::Element;

struct Slot {
    /// None if it is not aligned.
    time: Option<u64>,
    /// Its time or else that of the slot before it, and how many were reached before it.
    order: Option<(u64, usize)>,
}

#[derive(Default)]
pub struct Slots {
    slots: Vec<Slot>,
    reached: usize,
}

impl Slots {
    pub fn add(&mut self, time: Option<u64>) -> usize {
        self.slots.push(Slot { time, order: None });
        self.slots.len() - 1
    }

    pub fn time(&self, slot: usize) -> Option<u64> {
        self.slots[slot].time
    }

    /// Places a slot after all that were reached, the latest of which was at `now`. Returns the time then.
    pub fn reach(&mut self, slot: usize, now: u64) -> u64 {
        let slot = &mut self.slots[slot];
        self.reached += 1;
        slot.order
            .get_or_insert((slot.time.unwrap_or(now), self.reached))
            .0
    }

    /// The id of each slot, and their elements in order.
    pub fn finish(self) -> (Vec<String>, Vec<Element>) {
        let mut order: Vec<usize> = (0..self.slots.len()).collect();
        order.sort_by_key(|&slot| self.slots[slot].order);
        let (mut ids, mut elements) = (vec![String::new(); order.len()], Vec::new());
        for (index, slot) in order.into_iter().enumerate() {
            ids[slot] = format!("ts{}", index + 1);
            let mut element = Element::new("TIME_SLOT").with("TIME_SLOT_ID", &ids[slot]);
            if let Some(time) = self.slots[slot].time {
                element.set("TIME_VALUE", time.to_string());
            }
            elements.push(element);
        }
        (ids, elements)
    }
}
