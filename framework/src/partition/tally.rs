//! Sums by key, of which each rank has some terms.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use crate::pgas::Team;

/// Terms are merged once there are this many, or twice as many as there were keys.
const LEAST_ROOM: usize = 1 << 18;

#[derive(Default)]
pub(super) struct Tally {
    /// Each is a key and an amount.
    terms: Vec<[u64; 2]>,
    keys: usize,
}

impl Tally {
    pub fn add(&mut self, key: u64, amount: u64) {
        match self.terms.last_mut() {
            Some([last, sum]) if *last == key => *sum += amount,
            _ => self.terms.push([key, amount]),
        }
        if self.terms.len() > LEAST_ROOM.max(2 * self.keys) {
            self.merge();
        }
    }

    fn merge(&mut self) {
        self.terms.sort_unstable_by_key(|[key, _]| *key);
        self.terms.dedup_by(|[key, amount], [kept, sum]| {
            if key == kept {
                *sum += *amount;
            }
            key == kept
        });
        self.keys = self.terms.len();
    }

    /// Each key in order, with its sum over all ranks, on the leader. It is sent each key only once.
    pub fn on_leader(mut self, team: &Team) -> Vec<[u64; 2]> {
        self.merge();
        let mut messages = BTreeMap::<usize, Vec<[u64; 2]>>::new();
        for term in self.terms {
            let rank = xxh3_64(&term[0].to_le_bytes()) % team.ranks() as u64;
            messages.entry(rank as usize).or_default().push(term);
        }
        self.terms = team.deliver(messages).into_values().flatten().collect();
        self.merge();
        self.terms = team.gather(self.terms);
        self.merge();
        self.terms
    }
}

/// Two numbers as one key, which sorts by the first.
pub(super) fn pair(first: u32, second: u32) -> u64 {
    u64::from(first) << 32 | u64::from(second)
}

pub(super) fn unpair(key: u64) -> [usize; 2] {
    [(key >> 32) as usize, key as u32 as usize]
}
