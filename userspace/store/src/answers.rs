//! The cache of answers: a request that comes again is answered again, and not run again.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    mem,
    sync::Arc,
    time::Instant,
};

use serde::{Serialize, de::DeserializeOwned};

use crate::{
    key::{Key, Kind},
    saved::Saved,
    store::{Store, encode},
};

/// What a front end must know of a request to answer its repeat. It is saved as a note.
pub trait Answer: Serialize + DeserializeOwned {
    /// The kind of its notes.
    const KIND: Kind;
    /// Beyond about this many bytes of its kind, the oldest go early.
    const ROOM: usize;
    /// And so they do beyond this many answers.
    const MOST: usize = usize::MAX;

    /// What [`Answers::recall`] finds it by. `None` if its front end matches repeats itself.
    fn id(&self) -> Option<Vec<u8>>;

    /// When a repeat no longer counts as one.
    fn until(&self) -> Instant;

    /// Whether it is to outlast the daemon.
    fn is_saved(&self) -> bool {
        true
    }
}

/// The answers of all front ends.
#[derive(Default)]
pub struct Answers {
    by_kind: BTreeMap<Kind, Cache>,
    receipts: Vec<Receipt>,
}

/// What it takes to [forget](Answers::forget) an answer.
pub struct Receipt {
    kind: Kind,
    id: Option<Arc<[u8]>>,
    note: Option<Key>,
}

/// The encoded answers of one kind.
#[derive(Default)]
struct Cache {
    rows: HashMap<Arc<[u8]>, Box<[u8]>>,
    expiries: VecDeque<(Instant, Arc<[u8]>)>,
    bytes: usize,
}

impl Answers {
    /// The answer to the request `id`, if it still counts.
    pub fn recall<A: Answer>(&mut self, id: &[u8], now: Instant) -> Option<A> {
        let cache = self.by_kind.get_mut(&A::KIND)?;
        cache.expire::<A>(now);
        rmp_serde::from_slice(cache.rows.get(id)?).ok()
    }

    /// Keeps `answer`. It is committed with what its request has changed.
    pub fn remember<A: Answer>(&mut self, store: &mut Store, answer: &A) {
        let Some(row) = encode(answer) else { return };
        let id = self.insert(answer, &row);
        let note = answer.is_saved().then(|| store.add_note(A::KIND, answer.until(), Some(row)));
        self.receipts.push(Receipt { kind: A::KIND, id, note });
    }

    /// Takes the receipts of what has been remembered since it was last asked.
    pub fn take_receipts(&mut self) -> Vec<Receipt> {
        mem::take(&mut self.receipts)
    }

    /// Forgets the answer to a request that has been taken back.
    pub fn forget(&mut self, store: &mut Store, receipt: &Receipt) {
        if let (Some(cache), Some(id)) = (self.by_kind.get_mut(&receipt.kind), &receipt.id) {
            cache.remove(id);
        }
        if let Some(note) = receipt.note {
            store.delete(receipt.kind, note.number());
        }
    }

    /// Takes up the `saved` answers of one kind, in place of those that it has.
    pub fn restore<A: Answer>(&mut self, saved: &mut Saved) {
        self.by_kind.remove(&A::KIND);
        for (_, answer) in saved.take::<A>(A::KIND) {
            if let Some(row) = encode(&answer) {
                self.insert(&answer, &row);
            }
        }
    }

    fn insert<A: Answer>(&mut self, answer: &A, row: &[u8]) -> Option<Arc<[u8]>> {
        let id = Arc::<[u8]>::from(answer.id()?);
        let cache = self.by_kind.entry(A::KIND).or_default();
        cache.remove(&id);
        cache.bytes += Cache::size(&id, row);
        cache.rows.insert(id.clone(), row.into());
        cache.expiries.push_back((answer.until(), id.clone()));
        Some(id)
    }
}

impl Cache {
    /// About what an entry takes in the two tables, beside its bytes.
    const OVERHEAD: usize = 96;

    fn size(id: &[u8], row: &[u8]) -> usize {
        id.len() + row.len() + Self::OVERHEAD
    }

    fn remove(&mut self, id: &[u8]) {
        if let Some(row) = self.rows.remove(id) {
            self.bytes -= Self::size(id, &row);
        }
    }

    fn expire<A: Answer>(&mut self, now: Instant) {
        while let Some((_, id)) = self.expiries.pop_front_if(|(until, _)| {
            *until <= now || self.bytes > A::ROOM || self.rows.len() >= A::MOST
        }) {
            self.remove(&id);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::LazyLock, time::Duration};

    use serde::Deserialize;
    use tempfile::TempDir;

    use super::*;
    use crate::store::Settings;

    const LIFETIME: Duration = Duration::from_secs(30);
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);

    #[derive(Serialize, Deserialize)]
    struct Echo(String);

    impl Answer for Echo {
        const KIND: Kind = Kind::GrpcAnswer;
        const ROOM: usize = 5 * Cache::OVERHEAD / 2;

        fn id(&self) -> Option<Vec<u8>> {
            Some(self.0.clone().into())
        }

        fn until(&self) -> Instant {
            *START + LIFETIME
        }
    }

    fn open(folder: &TempDir) -> (Store, Answers) {
        let settings = Settings { folder: folder.path().into(), sync: false };
        let (store, mut saved) = Store::open(&settings).unwrap();
        let mut answers = Answers::default();
        answers.restore::<Echo>(&mut saved);
        (store, answers)
    }

    fn known(answers: &mut Answers, now: Instant) -> String {
        let recall = |id| answers.recall::<Echo>(&[id], now).map(|echo| echo.0);
        (b'a'..=b'c').filter_map(recall).collect()
    }

    #[test]
    fn the_oldest_answers_make_room_and_the_others_last_their_lifetime() {
        let folder = TempDir::new().unwrap();
        let (mut store, mut answers) = open(&folder);
        for id in ["a", "b", "c"] {
            answers.remember(&mut store, &Echo(id.into()));
        }
        assert_eq!(known(&mut answers, *START + LIFETIME / 2), "bc");
        assert_eq!(known(&mut answers, *START + LIFETIME), "");
    }

    #[test]
    fn an_answer_outlasts_a_restart_unless_it_was_forgotten() {
        let folder = TempDir::new().unwrap();
        let (mut store, mut answers) = open(&folder);
        for id in ["a", "b"] {
            answers.remember(&mut store, &Echo(id.into()));
        }
        let receipts = answers.take_receipts();
        answers.forget(&mut store, &receipts[0]);
        assert_eq!(known(&mut answers, *START), "b");
        let batch = store.take_changes();
        store.commit(batch).unwrap();
        drop(store);
        assert_eq!(known(&mut open(&folder).1, *START), "b");
    }
}
