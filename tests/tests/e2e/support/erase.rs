//! `events erase`.

use anyhow::Result;
use aws_sdk_dynamodb::types::AttributeValue::{B, N, S};
use jiff::{SignedDuration, Timestamp};
use nightdrop_tests::application::Application;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::console::Console;
use nightdrop_tests::proxy::{Fault, Service};
use nightdrop_tests::sender::{OTHER_SECRET, Sender, noisy_json};

use super::{column, deliver_without};
use crate::conflicts::{acme, conflicts, send};
use crate::destinations::{answer, payout, publish_all};
use crate::forwarder::{forwarder, poll};
use crate::rig::{ACCEPTED, DUPLICATE, Rig, bridgpay_event};
use crate::storage::{backdate, put_all};

const SUBJECT: &str = "payout-of-ada";
const NAME: &str = "Lovelace";

/// A BridgPay event about [`SUBJECT`], with `size` bytes that do not compress.
fn personal(event: &str, size: usize) -> String {
    let noise = noisy_json(size, &mut fastrand::Rng::with_seed(size as u64));
    let more = format!(r#"{{"name":"{NAME}","more":{},"#, String::from_utf8_lossy(&noise));
    bridgpay_event(event, SUBJECT).replacen('{', &more, 1)
}

/// The keys of the items that have a body or a word of the person, and of every object.
async fn traces(rig: &Rig) -> Result<Vec<String>> {
    let mut traces = rig.stack.keys("").await?;
    for item in rig.stack.items().await? {
        let text = |value| {
            if let B(bytes) = value {
                String::from_utf8_lossy(bytes.as_ref()).into_owned()
            } else {
                format!("{value:?}")
            }
        };
        let mentions = item
            .values()
            .cloned()
            .map(text)
            .any(|text| text.contains(SUBJECT) || text.contains(NAME));
        if mentions
            || ["body_zstd", "body_s3", "dataref"].iter().any(|name| item.contains_key(*name))
        {
            traces.push(format!("{:?}", item["pk"]));
        }
    }
    Ok(traces)
}

async fn erase(cli: &Cli, what: &str) -> Result<(i32, String)> {
    let output = cli.run(&format!("events erase --yes {what}")).await?;
    Ok((output.code, output.stderr))
}

/// Three delivered events, with a failed attempt, two conflicts, a held copy and a refused one.
async fn a_persons_events(rig: &Rig) -> Result<(Vec<String>, Vec<String>)> {
    let application = Application::start().await?;
    let bodies =
        vec![personal("Initiated", 20), personal("Pending", 2000), personal("Successful", 20_000)];
    let ids = rig.enqueue(Sender::BridgPay, &bodies).await?;
    rig.enqueue(Sender::BridgPay, &[personal("Initiated", 30), personal("Successful", 30_000)])
        .await?;
    let (cli, mut forwarder) = (Cli(rig.env(&[])), forwarder(rig, &application, &[]).await?);
    application.say(format!("{NAME} is locked"));
    answer(&application, 423)?;
    poll(rig, &mut forwarder).await?;
    answer(&application, 200)?;
    cli.json(&format!("events retry {}", ids[0])).await?;
    assert_eq!(poll(rig, &mut forwarder).await?, (3, 0));
    deliver_without(rig, Service::DynamoDb, &bodies[1]).await?;
    let keep = [("NIGHTDROP_KEEP_REFUSED", "true"), ("BRIDGPAY_SECRET", OTHER_SECRET)];
    rig.function("bridgpay", &keep).await?.deliver(&Sender::BridgPay.sign(&bodies[0])).await?;
    Ok((ids, bodies))
}

#[tokio::test]
async fn nothing_stays_and_no_repeat_or_conflict_brings_it_back() -> Result<()> {
    let rig = Rig::new().await?;
    let ((ids, bodies), cli) = (a_persons_events(&rig).await?, Cli(rig.env(&[])));
    let other = payout(&rig, "another", &["Initiated"]).await?;
    let before = traces(&rig).await?;
    assert_eq!(before.len(), 10, "{before:?}");
    assert_eq!(
        column(&cli, &format!("events erase --subject {SUBJECT} --dry-run"), "id").await?,
        ids
    );
    assert_eq!(cli.run(&format!("events erase --subject {SUBJECT}")).await?.code, 2);
    assert_eq!(traces(&rig).await?, before);

    let (code, said) = erase(&cli, &format!("--subject {SUBJECT}")).await?;
    assert!(
        code == 0
            && ["queues", "logs", "point-in-time recovery", "until 20"]
                .iter()
                .all(|text| said.contains(text)),
        "{said}"
    );
    assert_eq!(traces(&rig).await?, [""; 0]);
    assert_eq!(
        column(&cli, "events list", "state").await?,
        ["erased", "erased", "erased", "queued"]
    );
    assert_eq!(column(&cli, "events list --state erased", "id").await?, ids);
    let exported = cli.json("events export").await?;
    assert!(
        exported[0]["erasedat"].is_string()
            && exported[0].get("data").is_none()
            && exported[3]["id"] == other[0]
    );
    let replay = cli.run(&format!("replay --yes {}", ids[0])).await?;
    assert!(replay.code == 1 && replay.stderr.contains("was erased"), "{}", replay.stderr);
    assert_eq!(column(&cli, "replay --yes --since 1h", "id").await?, other);
    assert_eq!(cli.run(&format!("events show {} --raw", ids[0])).await?.code, 3);
    let (status, html) = Console::start(&cli).await?.page(&format!("/events/{}", ids[0])).await?;
    assert!(status == 200 && html.contains("It was erased") && !html.contains("Replay…"), "{html}");

    rig.stack.drain().await?;
    let mut receiver = rig.receiver(Sender::BridgPay).await?;
    for body in bodies.iter().chain(&[personal("Initiated", 40), personal("Successful", 40_000)]) {
        assert_eq!(receiver.deliver(&Sender::BridgPay.sign(body)).await?.summary(), DUPLICATE);
    }
    deliver_without(&rig, Service::DynamoDb, &bodies[2]).await?;
    rig.function("sweeper", &[("NIGHTDROP_HOLD", "true"), ("NIGHTDROP_SWEEP_AFTER_SECONDS", "0")])
        .await?
        .invoke("{}")
        .await?;
    assert!(traces(&rig).await?.is_empty() && conflicts(&rig).await?.is_empty());
    assert_eq!(
        receiver.deliver(&Sender::BridgPay.sign(personal("Reversed", 20))).await?.summary(),
        ACCEPTED
    );
    assert_eq!(rig.only_message().await?.envelope.event_type, "Reversed");
    Ok(())
}

#[tokio::test]
async fn an_erasure_that_is_stopped_after_any_write_is_finished_by_the_same_command() -> Result<()>
{
    let rig = Rig::new().await?;
    let ((ids, _), cli) = (a_persons_events(&rig).await?, Cli(rig.env(&[])));
    let mut attempts = 0;
    loop {
        // Some writes are made again each time, so each attempt gets one further.
        let mut writes_left = attempts;
        rig.proxy.stand_in(move |call| {
            let is_write = ["Put", "Delete", "Transact"].iter().any(|kind| call.starts_with(kind));
            writes_left -= i32::from(is_write);
            (writes_left < 0).then(|| (400, r#"{"__type":"ExpiredTokenException"}"#.to_owned()))
        });
        attempts += 1;
        match erase(&cli, &format!("--subject {SUBJECT}")).await? {
            (0, _) => break,
            (code, said) => {
                assert!(code == 4 && said.contains("run the same command again"), "{said}")
            }
        }
    }
    rig.proxy.heal();
    assert!(attempts > 5 && traces(&rig).await?.is_empty());
    assert_eq!(erase(&cli, &ids.join(" ")).await?.0, 0);
    Ok(())
}

#[tokio::test]
async fn what_is_not_delivered_is_refused_and_no_later_attempt_writes_anything_back() -> Result<()>
{
    let (rig, application) = (Rig::new().await?, Application::start().await?);
    let settings = [("FORWARD_DEAD_LETTER_STATUSES", "422")];
    let (cli, mut forwarder) = (Cli(rig.env(&[])), forwarder(&rig, &application, &settings).await?);
    let mut ids = Vec::new();
    for (status, events) in [(422, &["Failed"][..]), (500, &["Initiated", "Successful"])] {
        ids.extend(payout(&rig, "p", events).await?);
        answer(&application, status)?;
        poll(&rig, &mut forwarder).await?;
    }
    for (service, event) in [(Service::Sqs, "Stored"), (Service::DynamoDb, "Held")] {
        ids.push(deliver_without(&rig, service, &bridgpay_event(event, "p")).await?);
    }
    let before = rig.stack.items().await?;
    let (code, said) = erase(&cli, "--subject p").await?;
    for (id, reason) in ids.iter().zip(["a dead letter", "retrying", "waiting", "stored", "held"]) {
        let refusal = format!("{id} is refused: it is {reason}");
        assert!(code == 1 && said.contains(&refusal), "{said}");
        assert!(erase(&cli, id).await?.1.contains(&refusal));
    }
    assert_eq!(rig.stack.items().await?, before);

    let queued = rig.enqueue(Sender::BridgPay, &[personal("Initiated", 20)]).await?.remove(0);
    assert_eq!(erase(&cli, &queued).await?.0, 0);
    application.say(format!("{SUBJECT} of {NAME} is locked"));
    assert_eq!(poll(&rig, &mut forwarder).await?, (0, 1));
    assert!(traces(&rig).await?.iter().all(|key| key.starts_with("held/")));
    assert_eq!(
        cli.json(&format!("events show {queued}")).await?[0]["destinations"][0]["attempts"][0]["status"],
        500
    );
    Ok(())
}

#[tokio::test]
async fn an_attempt_is_recorded_after_a_lost_race_and_by_a_role_that_may_not_check() -> Result<()> {
    let (rig, application) = (Rig::new().await?, Application::start().await?);
    answer(&application, 500)?;
    let lost_race = r#"{"__type":"TransactionCanceledException","CancellationReasons":[{"Code":"TransactionConflict"},{"Code":"None"}]}"#;
    for (subject, error) in [("a", lost_race), ("b", r#"{"__type":"AccessDeniedException"}"#)] {
        payout(&rig, subject, &["Initiated"]).await?;
        let mut error = Some((400, error.to_owned()));
        rig.proxy.stand_in(move |call| error.take_if(|_| call == "TransactWriteItems"));
        poll(&rig, &mut forwarder(&rig, &application, &[]).await?).await?;
    }
    assert_eq!(column(&Cli(rig.env(&[])), "events list", "state").await?, ["retrying"; 2]);
    Ok(())
}

#[tokio::test]
async fn an_object_stays_while_another_event_has_the_same_body() -> Result<()> {
    let (rig, rng) = (Rig::new().await?, &mut fastrand::Rng::with_seed(1));
    let (cli, shared) = (Cli(rig.env(&[])), noisy_json(20_000, rng));
    let mut deliveries = acme(&rig, "id=delivery").await?;
    let mut twins = Vec::new();
    for _ in 0..2 {
        twins.push(send(&mut deliveries, str::from_utf8(&shared)?).await?.id().to_owned());
    }
    assert!(erase(&cli, &twins[0]).await?.1.contains("has the same body"));
    assert_eq!(cli.run(&format!("events show {} --raw", twins[1])).await?.stdout, shared);
    erase(&cli, &twins[1]).await?;
    assert!(traces(&rig).await?.is_empty());
    Ok(())
}

#[tokio::test]
async fn a_body_that_a_message_names_stays_until_every_destination_has_it() -> Result<()> {
    let (rig, application) = (Rig::fanning_out().await?, Application::start().await?);
    let destinations = [rig.destination("ledger", &[]).await?, rig.destination("slow", &[]).await?];
    let body = noisy_json(1_200_000, &mut fastrand::Rng::with_seed(1));
    let (cli, id) = (Cli(rig.env(&[])), rig.enqueue(Sender::Brass, &[&body]).await?.remove(0));
    publish_all(&rig).await?;
    rig.stack.put_object(&format!("bodies/@published/{id}"), body).await?;
    rig.proxy.stand_in_by_request(|call, _| {
        (call == "ListQueueTags").then(|| (400, r#"{"__type":"ExpiredToken"}"#.to_owned()))
    });
    assert_eq!(erase(&cli, &id).await?.0, 4);
    rig.proxy.heal();

    for destination in &destinations {
        let (code, said) = erase(&cli, &id).await?;
        assert!(code == 0 && said.contains(&format!("events erase --yes {id}")), "{said}");
        assert_eq!(traces(&rig).await?.len(), 2);
        assert_eq!(
            poll(destination, &mut forwarder(destination, &application, &[]).await?).await?,
            (1, 0)
        );
    }
    erase(&cli, &id).await?;
    assert_eq!(traces(&rig).await?, [""; 0]);
    Ok(())
}

#[tokio::test]
async fn so_it_does_until_sqs_can_have_counted_a_message_that_was_queued_late() -> Result<()> {
    let an_hour_ago = Timestamp::now() - SignedDuration::from_hours(1);
    for (queued_at, objects_left) in [(Timestamp::now(), 1), (an_hour_ago, 0)] {
        let (rig, body) =
            (Rig::new().await?, noisy_json(1_200_000, &mut fastrand::Rng::with_seed(1)));
        rig.enqueue(Sender::Brass, &[body]).await?;
        rig.stack.drain().await?;
        let mut record = rig.records().await?.remove(0);
        let id = backdate(&mut record, an_hour_ago);
        let expires_at = queued_at + SignedDuration::from_hours(35 * 24);
        record.insert("expires_at".to_owned(), N(expires_at.as_second().to_string()));
        put_all(&rig, [record]).await?;
        assert_eq!(erase(&Cli(rig.env(&[])), &id).await?.0, 0);
        assert_eq!(rig.stack.keys("").await?.len(), objects_left);
    }
    Ok(())
}

#[tokio::test]
async fn the_digests_part_events_as_before_even_after_another_rule_has_changed() -> Result<()> {
    const SCHEME: &str = "id=/id type=/type subject=/about apart=/status";
    let rig = Rig::new().await?;
    let body = |event_type, about, status, note| {
        format!(
            r#"{{"id":1,"type":"{event_type}","about":"{about}","status":"{status}","note":{note}}}"#
        )
    };
    let first = send(&mut acme(&rig, SCHEME).await?, &body("paid", SUBJECT, "ok", 1))
        .await?
        .id()
        .to_owned();
    let cli = Cli(
        rig.env(&[("CUSTOM_NAME", "acme"), ("CUSTOM_SCHEME", &format!("gocardless {SCHEME}"))])
    );
    erase(&cli, &first).await?;

    let record = rig.records().await?.remove(0);
    let mut names = Vec::from_iter(record.keys().map(String::as_str));
    names.sort_unstable();
    assert_eq!(
        names.join(","),
        "digests,erased_at,expires_at,format,id,label_digests,pk,sha256,shard,source,source_shard,type"
    );
    assert!(
        record["format"].as_n().is_ok_and(|format| format == "4")
            && record["type"] == S(String::new())
    );

    let mut receiver = acme(&rig, &format!("{SCHEME} varies=/sent")).await?;
    for (body, expected) in [
        (body("paid", SUBJECT, "ok", 1), DUPLICATE),
        (body("paid", SUBJECT, "ok", 2), DUPLICATE),
        (body("paid", SUBJECT, "reversed", 1), ACCEPTED),
        (body("failed", SUBJECT, "ok", 1), ACCEPTED),
        (body("paid", "another", "ok", 1), ACCEPTED),
    ] {
        assert_eq!(send(&mut receiver, &body).await?.summary(), expected, "{body}");
    }
    Ok(())
}

#[tokio::test]
async fn an_erased_event_keeps_its_place_among_the_returns_of_its_body() -> Result<()> {
    let rig = Rig::new().await?;
    let body = format!(r#"{{"name":"{NAME}"}}"#);
    let mut receiver =
        rig.receiver_with(Sender::Paynetics, &[("PAYNETICS_DEDUPE_SECONDS", "1")]).await?;
    let first = receiver.deliver(&Sender::Paynetics.sign(&body)).await?.id().to_owned();
    // This one may be a later return of the body, and has no other copy.
    let keep = [("NIGHTDROP_KEEP_REFUSED", "true"), ("PAYNETICS_SECRET", OTHER_SECRET)];
    rig.function("paynetics", &keep).await?.deliver(&Sender::Paynetics.sign(&body)).await?;
    let cli = Cli(rig.env(&[]));
    assert!(erase(&cli, &first).await?.1.contains("may be events that never arrived"));
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    assert_eq!(receiver.deliver(&Sender::Paynetics.sign(&body)).await?.summary(), ACCEPTED);
    assert_eq!(column(&cli, "events list", "state").await?, ["erased", "queued"]);
    assert_eq!(traces(&rig).await?.len(), 2);
    Ok(())
}

#[tokio::test]
async fn a_mistake_erases_nothing() -> Result<()> {
    let rig = Rig::new().await?;
    let id = payout(&rig, "p", &["Initiated"]).await?.remove(0);
    rig.enqueue(Sender::Brass, &[r#"{"event":"payable.completed","data":{"id":"p"}}"#]).await?;
    let (cli, before) = (Cli(rig.env(&[])), rig.stack.items().await?);
    for (what, expected_code, expected) in [
        ("", 2, "name the events"),
        ("--provider brass", 2, "name the events"),
        ("--subject=", 2, "the subject is empty"),
        ("--subject 'p'", 3, "quotes around it"),
        ("--subject P", 3, "no event matches"),
        ("--subject p --provider stripe", 3, "no event matches"),
        (&format!("{id} 019b76da-a800-7000-8000-000000000000"), 3, "there is no event 019b76da"),
        ("--subject p", 2, "(brass, bridgpay), so nothing was erased; choose one with --provider"),
    ] {
        let (code, said) = erase(&cli, what).await?;
        assert!(code == expected_code && said.contains(expected), "{what}: {code} {said}");
    }
    rig.proxy.take_down(Service::S3, Fault::Fails);
    assert_eq!(erase(&cli, &id).await?.0, 4);
    rig.proxy.heal();
    assert_eq!(rig.stack.items().await?, before);
    assert_eq!(
        column(&cli, "events erase --yes --subject p --provider bridgpay", "id").await?,
        [id]
    );
    Ok(())
}
