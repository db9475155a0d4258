//! A provider's API that limits, fails, redirects or answers nonsense.

use anyhow::Result;
use bytes::Bytes;
use http::Response;
use nightdrop_tests::application::Application;
use nightdrop_tests::event_api::API_KEY;
use serde_json::json;

use super::Site;

/// With no pause before the next try.
fn answer(status: u16, body: impl Into<Bytes>) -> Result<Option<Response<Bytes>>> {
    Ok(Some(Response::builder().status(status).header("retry-after", "0").body(body.into())?))
}

#[tokio::test]
async fn a_limit_or_a_failure_between_two_pages_is_waited_out() -> Result<()> {
    let site = Site::trusted().await?;
    for (name, minutes) in [("a", 50), ("b", 40), ("c", 30), ("d", 20)] {
        site.list(name, minutes);
    }
    site.api.state().answers.extend([
        None,
        None,
        answer(429, "")?,
        answer(503, "")?,
        answer(429, "")?,
    ]);
    assert_eq!(site.catch_up("").await?.0, ["a", "b", "c", "d"]);
    assert!(site.api.state().answers.is_empty());
    Ok(())
}

#[tokio::test]
async fn a_list_that_cannot_be_read_to_its_end_queues_nothing_and_no_error_has_the_key()
-> Result<()> {
    let site = Site::trusted().await?;
    site.catch_up("").await?;
    for (name, minutes) in [("a", 50), ("b", 40), ("c", 30), ("d", 20)] {
        site.list(name, minutes);
    }
    let in_a_circle = json!({"has_more": true, "data": [site.event("b", 40)]}).to_string();
    for (status, body, times, reason) in [
        (401, API_KEY, 1, "refuses the API key with 401"),
        (400, API_KEY, 1, "127.0.0.1 answered 400"),
        (500, API_KEY, 4, "127.0.0.1 answered 500"),
        (429, API_KEY, 8, "its limit on requests"),
        (200, API_KEY, 1, "a page is no JSON object"),
        (200, r#"{"has_more": false}"#, 1, "has no array at /data"),
        (200, r#"{"data": []}"#, 1, "no true or false at /has_more"),
        (200, r#"{"data": [], "has_more": true}"#, 1, "promises more"),
        (200, &in_a_circle, 1, "leads back to an earlier page"),
    ] {
        let faults: Vec<_> =
            (0..times).map(|_| answer(status, body.to_owned())).collect::<Result<_>>()?;
        site.api.state().answers.extend([None].into_iter().chain(faults));
        site.refused("", 4, reason).await?;
        assert!(site.api.state().answers.is_empty(), "{reason}");
    }
    Ok(())
}

#[tokio::test]
async fn a_key_follows_no_redirect_and_goes_over_no_plain_http() -> Result<()> {
    let (site, elsewhere) = (Site::trusted().await?, Application::start().await?);
    let redirect =
        Response::builder().status(307).header("location", elsewhere.url()).body(Bytes::new())?;
    site.api.state().answers.push_back(Some(redirect));
    site.refused("", 4, "never sent after a redirect").await?;
    assert!(elsewhere.take_requests().is_empty());

    let plain = site.cli.run("catch-up stripe --since 1d --api-url http://api.example.com").await?;
    assert!(plain.code == 2 && plain.stderr.contains("must start with https://"), "{plain:?}");
    Ok(())
}

#[tokio::test]
async fn an_event_that_a_strict_parser_refuses_is_fetched_as_it_was_listed() -> Result<()> {
    let site = Site::trusted().await?;
    site.catch_up("").await?;
    let deep = "[".repeat(200) + &"]".repeat(200);
    let odd = format!(r#"{{"cut \ud83d":"short \ud83d","huge":1e999,"deep":{deep},"#);
    let event = site.event("odd", 40).to_string().replacen('{', &odd, 1);
    let page = format!(r#"{{"has_more":false,"data":[{event}]}}"#);
    site.api.state().answers.push_back(answer(200, page)?);
    let output = site.run("--yes").await?;
    assert_eq!(site.rig.queued_bodies().await?, [event.into_bytes()], "{output:?}");
    Ok(())
}

#[tokio::test]
async fn an_event_with_no_id_is_told_of_and_holds_up_no_other() -> Result<()> {
    let site = Site::trusted().await?;
    site.api.state().page_size = 100;
    site.list_changed("nameless", 50, |event| event["id"] = json!(null));
    site.list("a", 40);
    let (queued, said) = site.catch_up("").await?;
    assert!(queued == ["a"] && said.contains("1 listed event(s) have no id or no time"), "{said}");
    Ok(())
}
