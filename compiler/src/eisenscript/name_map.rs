//! A table with an entry for every name, which costs only as much as the entries that are used.
//!
//! Each input of the REPL makes several such tables, and uses few of the session's names. So the
//! entries are kept in pages, and a page is made when one of its entries is first written.

use std::ops::{Index, IndexMut};

use super::ast::Name;

/// Small enough to fill in no time, and large enough that the list of pages is short.
const PAGE_LEN: usize = 64;

pub(super) struct NameMap<T> {
    pages: Vec<Option<Box<[T; PAGE_LEN]>>>,
    /// The value of every entry that has not been written.
    initial: T,
}

impl<T> NameMap<T> {
    pub fn filled_with(initial: T) -> Self {
        Self {
            pages: Vec::new(),
            initial,
        }
    }
}

impl<T> Index<Name> for NameMap<T> {
    type Output = T;

    fn index(&self, name: Name) -> &T {
        match self.pages.get(name.index() / PAGE_LEN) {
            Some(Some(page)) => &page[name.index() % PAGE_LEN],
            _ => &self.initial,
        }
    }
}

impl<T: Clone> IndexMut<Name> for NameMap<T> {
    fn index_mut(&mut self, name: Name) -> &mut T {
        let number = name.index() / PAGE_LEN;
        if self.pages.len() <= number {
            self.pages.resize(number + 1, None);
        }
        let new_page = || Box::new(std::array::from_fn(|_| self.initial.clone()));
        &mut self.pages[number].get_or_insert_with(new_page)[name.index() % PAGE_LEN]
    }
}
