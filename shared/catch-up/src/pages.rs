//! Reads one account's list for a stretch of time, a page at a time.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use nightdrop_json::Json;
use nightdrop_presets::event_list::Paging;
use serde_json::Value;

use crate::Error;
use crate::api_client::ApiClient;
use crate::event_facts::EventFacts;
use crate::pointer::{at, value_at};

pub(crate) type Window = RangeInclusive<Timestamp>;

pub(crate) struct Pages<'a> {
    client: &'a ApiClient<'a>,
    account: Option<&'a str>,
    window: Window,
    /// What leads to the next page. The first needs nothing.
    cursor: Option<String>,
    is_finished: bool,
    pages_read: u64,
    /// An earlier cursor, renewed ever more rarely, which shows a circle of any length.
    landmark: Option<String>,
}

/// An event as its list has it. Without facts it cannot be used.
pub(crate) struct ListedEvent {
    pub body: String,
    pub facts: Option<EventFacts>,
}

impl<'a> Pages<'a> {
    pub(crate) fn new(client: &'a ApiClient<'a>, account: Option<&'a str>, window: Window) -> Self {
        Self {
            client,
            account,
            window,
            cursor: None,
            is_finished: false,
            pages_read: 0,
            landmark: None,
        }
    }

    /// The next page's events within the window, of which there may be none; or nothing at the end.
    pub(crate) async fn next(&mut self) -> Result<Option<Vec<ListedEvent>>, Error> {
        if self.is_finished {
            return Ok(None);
        }
        let (query, body) = self.request();
        let page = self.client.read_page(self.account, &query, body.as_deref()).await?;
        let page = Json::parse(&page).filter(|page| page.source().starts_with('{'));
        let page = page.ok_or_else(|| unexpected("is no JSON object"))?;
        let mut events = self.events_of(page)?;
        self.go_on(self.cursor_after(page, &events)?)?;
        events.retain(|event| {
            event.facts.as_ref().is_none_or(|facts| self.window.contains(&facts.time))
        });
        Ok(Some(events))
    }

    /// The query, and the body of a POST.
    fn request(&self) -> (String, Option<String>) {
        let list = self.client.list;
        let cursor = match (list.paging, &self.cursor) {
            (Paging::NextLink { .. }, Some(query)) => return (query.clone(), None),
            (
                Paging::AfterLastId { parameter, .. } | Paging::Cursor { parameter, .. },
                Some(cursor),
            ) => Some((parameter, cursor)),
            (_, None) => None,
        };
        if let Some(body) = list.body {
            let mut body: Value = serde_json::from_str(&self.fill(body)).unwrap_or_default();
            cursor.into_iter().for_each(|(name, cursor)| body[name] = cursor.as_str().into());
            return (String::new(), Some(body.to_string()));
        }
        let pairs = list.query.split('&').filter_map(|pair| pair.split_once('='));
        let mut query = form_urlencoded::Serializer::new(String::new());
        query
            .extend_pairs(pairs.map(|(name, value)| (name, self.fill(value))))
            .extend_pairs(cursor);
        (query.finish(), None)
    }

    /// Lists take whole seconds, and differ on whether an end is included, so this asks for more.
    fn fill(&self, template: &str) -> String {
        let ends = [
            ("since", self.window.start().as_second() - 1),
            ("until", self.window.end().as_second() + 1),
        ];
        ends.into_iter().fold(template.to_owned(), |text, (name, seconds)| {
            let time = Timestamp::from_second(seconds.max(0)).unwrap_or(Timestamp::MAX);
            text.replace(&format!("{{{name}}}"), &format!("{time:.0}"))
                .replace(&format!("{{{name}_seconds}}"), &time.as_second().to_string())
        })
    }

    fn events_of(&self, page: Json<'_>) -> Result<Vec<ListedEvent>, Error> {
        let list = self.client.list;
        let items: Vec<_> = match at(page, list.items) {
            None if list.may_lack_items
                && at(page, "/errors").is_none_or(|errors| errors.source() == "[]") =>
            {
                Vec::new()
            }
            items => items
                .and_then(Json::items)
                .ok_or_else(|| unexpected(&format!("has no array at {}", list.items)))?
                .collect(),
        };
        let event = |item| {
            let body = self.with_account(at(item, list.item).unwrap_or(item));
            ListedEvent { facts: EventFacts::read(list, body.as_bytes()), body }
        };
        Ok(items.into_iter().map(event).collect())
    }

    /// A webhook names its connected account, and an application would act for its own without that.
    fn with_account(&self, event: Json<'_>) -> String {
        let member = self.client.list.connected.map(|connected| connected.member);
        let lacking =
            member.zip(self.account).filter(|(name, _)| at(event, &format!("/{name}")).is_none());
        match lacking.zip(event.source().strip_suffix('}')) {
            Some(((name, account), start)) => {
                format!("{start},{}:{}}}", Value::from(name), Value::from(account))
            }
            None => event.source().to_owned(),
        }
    }

    fn cursor_after(
        &self,
        page: Json<'_>,
        events: &[ListedEvent],
    ) -> Result<Option<String>, Error> {
        let value = |pointer| value_at(page, pointer);
        match self.client.list.paging {
            Paging::AfterLastId { has_more, .. } => match value(has_more) {
                Some(Value::Bool(false)) => Ok(None),
                Some(Value::Bool(true)) => {
                    let last = events.iter().rev().find_map(|event| event.facts.as_ref());
                    Ok(Some(
                        last.ok_or_else(|| {
                            unexpected("promises more, but has no event to go on from")
                        })?
                        .id
                        .clone(),
                    ))
                }
                _ => Err(unexpected(&format!("has no true or false at {has_more}"))),
            },
            Paging::Cursor { at, .. } => match value(at) {
                None => Ok(None),
                Some(Value::String(cursor)) => Ok(Some(cursor).filter(|cursor| !cursor.is_empty())),
                Some(_) => Err(unexpected(&format!("has no text at {at}"))),
            },
            Paging::NextLink { links } => {
                let links = value(links).unwrap_or_default();
                let mut links = links.as_array().into_iter().flatten();
                let Some(next) = links.find(|link| link["rel"] == "next") else { return Ok(None) };
                let query = next["href"].as_str().and_then(|href| href.split_once('?'));
                Ok(Some(
                    query.ok_or_else(|| unexpected("has a next link with no query"))?.1.to_owned(),
                ))
            }
        }
    }

    fn go_on(&mut self, cursor: Option<String>) -> Result<(), Error> {
        if cursor.is_some() && cursor == self.landmark {
            return Err(unexpected("leads back to an earlier page"));
        }
        self.pages_read += 1;
        if self.pages_read.is_power_of_two() {
            self.landmark.clone_from(&cursor);
        }
        (self.is_finished, self.cursor) = (cursor.is_none(), cursor);
        Ok(())
    }
}

fn unexpected(problem: &str) -> Error {
    Error::Api(format!("a page {problem}"))
}
