//! A list that can lose any item, and still find the nth, in logarithmic time.
//!
//! A removed item leaves a gap, and a Fenwick tree counts the gaps. Its node `n`, from 1, covers
//! the places up to `n`, as many as the lowest set bit of `n` says: node 6 covers places 5 and 6,
//! and node 8 covers 1 to 8. Once half the places are gaps, they are closed.

/// A list whose items are named by *tickets*, which rise in the order of adding.
#[derive(Clone, Default)]
pub(super) struct RankedList<T> {
    places: Vec<Place<T>>,
    gaps: usize,
    next_ticket: u64,
}

#[derive(Clone)]
struct Place<T> {
    ticket: u64,
    item: Option<T>,
    /// This place's node of the tree: the number of gaps among the places that it covers.
    gaps: usize,
}

/// How many places the node `n` covers.
fn span(node: usize) -> usize {
    1 << node.trailing_zeros()
}

impl<T: Copy> RankedList<T> {
    /// Adds an item at the end, and returns its ticket.
    pub fn push(&mut self, item: T) -> u64 {
        let node = self.places.len() + 1;
        let children = (0..node.trailing_zeros()).map(|bit| node - (1 << bit));
        self.next_ticket += 1;
        self.places.push(Place {
            ticket: self.next_ticket,
            item: Some(item),
            gaps: children.map(|child| self.places[child - 1].gaps).sum(),
        });
        self.next_ticket
    }

    /// Undoes the last [`Self::push`], and returns its item.
    pub fn pop(&mut self) -> Option<T> {
        self.places.pop()?.item
    }

    /// Whether the next [`Self::remove`] will close the gaps.
    pub fn closes_gaps_on_removal(&self) -> bool {
        2 * (self.gaps + 1) > self.places.len()
    }

    /// Removes the item with this ticket, which must be in the list.
    pub fn remove(&mut self, ticket: u64) {
        let closes_gaps = self.closes_gaps_on_removal();
        self.set(ticket, None);
        if closes_gaps {
            self.gaps = 0;
            self.places.retain_mut(|place| {
                place.gaps = 0;
                place.item.is_some()
            });
        }
    }

    /// Undoes a [`Self::remove`] whose gap is still open.
    pub fn put_back(&mut self, ticket: u64, item: T) {
        self.set(ticket, Some(item));
    }

    /// Makes a gap of the place that has this ticket, or fills its gap.
    fn set(&mut self, ticket: u64, item: Option<T>) {
        let change = if item.is_some() { -1 } else { 1 };
        let mut node = self.places.partition_point(|place| place.ticket <= ticket);
        self.places[node - 1].item = item;
        self.gaps = self.gaps.wrapping_add_signed(change);
        while let Some(place) = self.places.get_mut(node - 1) {
            place.gaps = place.gaps.wrapping_add_signed(change);
            node += span(node);
        }
    }

    /// The item that has `rank` others before it.
    pub fn nth(&self, mut rank: usize) -> Option<T> {
        if self.gaps == 0 {
            return self.places.get(rank)?.item;
        }
        // Each step down the tree passes over one node's places, unless the item is among them.
        let mut passed = 0;
        for bit in (0..=self.places.len().ilog2()).rev() {
            let span = 1 << bit;
            if let Some(place) = self.places.get(passed + span - 1)
                && span - place.gaps <= rank
            {
                rank -= span - place.gaps;
                passed += span;
            }
        }
        self.places.get(passed)?.item
    }

    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.places.iter().filter_map(|place| place.item)
    }
}

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn it_agrees_with_a_vector() {
        let mut random = Mt::new(1);
        let mut list = RankedList::default();
        let mut model = Vec::new();
        for item in 0..1_000 {
            let position = random.next_u32() as usize % (2 * model.len() + 20);
            if position < model.len() || (item > 700 && !model.is_empty()) {
                let (ticket, _) = model.remove(position % model.len());
                list.remove(ticket);
            } else {
                model.push((list.push(item), item));
            }

            for rank in 0..=model.len() {
                assert_eq!(list.nth(rank), model.get(rank).map(|&(_, item)| item));
            }
            assert!(list.places.len() <= 2 * model.len());
        }
    }
}
