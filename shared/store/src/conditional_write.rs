//! The conditional write, which alone decides whether a delivery is a new event.
//!
//! A delivery tries its dedupe key. If another event has that, it goes on to a key of its own; and
//! if it conflicts with that event, to the key of what it says.

use std::time::Duration;

use crate::body::Body;
use crate::conflict::{Conflict, ConflictOutcome};
use crate::deadline::Deadlines;
use crate::dedupe_window::WindowSearch;
use crate::incoming::IncomingEvent;
use crate::item::Attributes;
use crate::relation::Relation;
use crate::table::{Insertion, KeyAliases};
use crate::{Error, Record, Store};

const MAX_ROUNDS: u32 = 12;
/// A transaction holds its keys for about this long.
const CONTENTION_PAUSE: Duration = Duration::from_millis(10);

/// What a delivery turned out to be.
pub(crate) struct WriteResult {
    /// Its event: new, or the one that it repeats or conflicts with.
    pub record: Record,
    pub conflict: Option<ConflictOutcome>,
}

/// A delivery's way from key to key.
struct KeySearch<'a> {
    incoming: &'a IncomingEvent<'a>,
    /// Where its body is kept, once that is settled.
    body: Option<Body>,
    key: String,
    /// The key whose alias has led to `key`.
    aliased_from: Option<String>,
    purpose: WriteKind,
    aliases: KeyAliases,
    /// The records that led here. Its retries come the same way, so these have to outlast it.
    passed: Vec<Record>,
    deadlines: Deadlines,
}

/// What is to be written at the key.
enum WriteKind {
    Event,
    /// An event, though whatever record is there says what this delivery says.
    KnownEvent,
    Conflict {
        holder: Box<Record>,
        is_unsigned_only: bool,
    },
}

impl Store {
    pub(crate) async fn write_conditionally(
        &self,
        incoming: &IncomingEvent<'_>,
        body: Option<Body>,
        deadlines: Deadlines,
    ) -> Result<WriteResult, Error> {
        let mut search = KeySearch {
            incoming,
            body,
            key: incoming.envelope.dedupe_key.clone(),
            aliased_from: None,
            purpose: WriteKind::Event,
            aliases: KeyAliases { former: incoming.former_keys(), content: None },
            passed: Vec::new(),
            deadlines,
        };
        for round in 1..=MAX_ROUNDS {
            if let Some(result) = self.try_key(&mut search, round).await? {
                self.extend_expiries(&search.passed, &result).await?;
                return Ok(result);
            }
        }
        Err(Error::Contended)
    }

    /// Returns nothing if the search goes on.
    async fn try_key(
        &self,
        search: &mut KeySearch<'_>,
        round: u32,
    ) -> Result<Option<WriteResult>, Error> {
        let mut taken = match self.find_obstacle(search).await? {
            Some(taken) => taken,
            None => {
                let fresh = self.fresh_record(search).await?;
                match self.write(search, &fresh).await? {
                    Insertion::Written => return Ok(Some(search.written(fresh))),
                    Insertion::Taken(item) => Attributes(item),
                    Insertion::Contended => {
                        self.wait_for_turn(search, round).await;
                        return Ok(None);
                    }
                }
            }
        };
        if let Some(target) = taken.text("moved_to") {
            let is_known = !matches!(search.purpose, WriteKind::Event)
                || taken.text("pk") == search.aliases.content;
            search.aliased_from = Some(search.key.clone());
            search.go_to(target, if is_known { WriteKind::KnownEvent } else { WriteKind::Event });
            return Ok(None);
        }
        if let (WriteKind::Conflict { holder, .. }, true) = (&search.purpose, Conflict::is(&taken))
        {
            // The SDK repeats a write that landed, and a sweep one whose delivery ended up held.
            let id = taken.id()?;
            let outcome = if id == search.incoming.id {
                ConflictOutcome::Raised(id)
            } else {
                ConflictOutcome::Known(id)
            };
            return Ok(Some(WriteResult { record: (**holder).clone(), conflict: Some(outcome) }));
        }
        let holder = Record::from_item(taken.0)?;
        let is_at_content_key = Some(&holder.key) == search.aliases.content.as_ref();
        if !matches!(search.purpose, WriteKind::Event) || is_at_content_key {
            return Ok(Some(WriteResult { record: holder, conflict: None }));
        }
        Box::pin(self.compare_with_holder(search, holder)).await
    }

    /// Acts on what the delivery is to `holder`, which has its key or a former one.
    async fn compare_with_holder(
        &self,
        search: &mut KeySearch<'_>,
        mut holder: Record,
    ) -> Result<Option<WriteResult>, Error> {
        let incoming = search.incoming;
        let mut relation = self.relation(&holder, incoming, search.deadlines.end).await;
        if holder.key != search.key {
            if relation == Relation::AnotherEvent || !incoming.is_in_window_of(&holder) {
                search.aliases.former.retain(|key| *key != holder.key);
                return Ok(None);
            }
        } else if relation == Relation::AnotherEvent {
            search.pass(holder);
            return Ok(None);
        } else if !incoming.is_in_window_of(&holder) {
            match self.find_window(holder, incoming).await? {
                WindowSearch::Repeats(earlier) => holder = *earlier,
                WindowSearch::Between(gap) => {
                    let placed = self.write_between(*gap, self.fresh_record(search).await?).await?;
                    return Ok(placed.map(|record| WriteResult { record, conflict: None }));
                }
            }
            relation = self.relation(&holder, incoming, search.deadlines.end).await;
        }
        // A conflict would bring back what was erased.
        if relation == Relation::Repeat || holder.erasure.is_some() {
            return Ok(Some(WriteResult { record: holder, conflict: None }));
        }

        search.passed.push(holder.clone());
        if let Some(admitted) = &incoming.admitted {
            search.go_to(admitted.key.clone(), WriteKind::KnownEvent);
            return Ok(None);
        }
        let Some(is_first_variant) = self.count_variant(incoming, &holder).await? else {
            return Ok(Some(WriteResult {
                record: holder,
                conflict: Some(ConflictOutcome::OverLimit),
            }));
        };
        let is_unsigned_only =
            relation == Relation::Conflict { is_signed_alike: true } || !is_first_variant;
        search.go_to(
            incoming.content_key(&holder),
            WriteKind::Conflict { holder: holder.into(), is_unsigned_only },
        );
        Ok(None)
    }

    /// What would stop the write, if the body has yet to be uploaded.
    async fn find_obstacle(&self, search: &KeySearch<'_>) -> Result<Option<Attributes>, Error> {
        if search.body.is_some() || search.is_admission() {
            return Ok(None);
        }
        match self.table.find_taken(&search.key, &search.aliases).await {
            // The first release's roles may not read.
            Err(Error::Aws(call))
                if call.is_denied() && search.incoming.comparison.signs_body() =>
            {
                Ok(None)
            }
            taken => Ok(taken?.map(Attributes)),
        }
    }

    async fn write(&self, search: &KeySearch<'_>, fresh: &Record) -> Result<Insertion, Error> {
        match &search.purpose {
            WriteKind::Conflict { holder, is_unsigned_only } => {
                let conflict = Conflict::new(search.incoming, fresh, holder, *is_unsigned_only);
                self.table.insert(conflict.to_item()?).await
            }
            _ if search.is_admission() => self.table.insert_over_conflict(fresh.to_item()).await,
            _ => self.table.insert_record(fresh, &search.aliases, self.aws.now()).await,
        }
    }

    async fn fresh_record(&self, search: &mut KeySearch<'_>) -> Result<Record, Error> {
        let body = match search.body.take() {
            Some(body) => body,
            None => {
                let travels = search.incoming.message().is_some();
                self.place_body(search.incoming, travels, search.deadlines).await?
            }
        };
        Ok(search.incoming.record(
            &search.key,
            search.body.insert(body).clone(),
            search.passed.first(),
        ))
    }

    /// All of a provider's events can have one former key, so a read then takes the place of its
    /// alias. That is not the first choice, since the first release's roles may not read.
    async fn wait_for_turn(&self, search: &mut KeySearch<'_>, round: u32) {
        tokio::time::sleep(CONTENTION_PAUSE * round).await;
        if search.incoming.released.is_some() {
            for key in std::mem::take(&mut search.aliases.former) {
                let item = self.table.get_item(key.clone()).await;
                if item.map_or(true, |item| item.is_some_and(|item| item.contains_key("shard"))) {
                    search.aliases.former.push(key);
                }
            }
        }
    }

    async fn extend_expiries(&self, passed: &[Record], result: &WriteResult) -> Result<(), Error> {
        let from_now = self.table.expiry(self.aws.now());
        let needed = match result.conflict {
            Some(ConflictOutcome::Raised(_)) => from_now,
            Some(_) => return Ok(()),
            None => result.record.expires_at.unwrap_or(from_now),
        };
        for record in passed.iter().filter(|record| record.expires_at.is_some_and(|at| at < needed))
        {
            self.table.keep_until(&record.key, record.id, needed).await?;
        }
        Ok(())
    }
}

impl KeySearch<'_> {
    fn go_to(&mut self, key: String, purpose: WriteKind) {
        (self.key, self.purpose, self.aliases) = (key, purpose, KeyAliases::default());
    }

    /// Leaves its key to `holder`, which is another event.
    fn pass(&mut self, holder: Record) {
        let taken = self.aliased_from.take().unwrap_or_else(|| holder.key.clone());
        self.key = self.incoming.key_after(&taken);
        self.aliases = KeyAliases {
            former: self.incoming.former_keys_after(&taken),
            content: Some(self.incoming.content_key(&holder)),
        };
        self.passed.push(holder);
    }

    /// Whether it has come to the conflict that it is to replace.
    fn is_admission(&self) -> bool {
        self.incoming.admitted.as_ref().is_some_and(|admitted| admitted.key == self.key)
    }

    fn written(&self, fresh: Record) -> WriteResult {
        match &self.purpose {
            WriteKind::Conflict { holder, .. } => WriteResult {
                record: (**holder).clone(),
                conflict: Some(ConflictOutcome::Raised(fresh.id)),
            },
            _ => WriteResult { record: fresh, conflict: None },
        }
    }
}
