//! The promise holds whichever AWS call goes wrong, and however.
//! The receiver's own tests hold it to its deadline.

use std::collections::HashSet;

use anyhow::{Result, bail};
use futures_util::future::{join_all, try_join_all};
use nightdrop_tests::function::Function;
use nightdrop_tests::gateway::HttpRequest;
use nightdrop_tests::proxy::Fault::{self, AnswerLost, Fails, Hangs, LandsThenHangs};
use nightdrop_tests::sender::{Sender, noisy_json};

use crate::rig::{ACCEPTED, Rig, UNAVAILABLE, deliver_with_retries};
use crate::storage::{format_1_item, put_all};

const CALLS: [&str; 4] = ["PutObject", "PutItem", "SendMessage", "UpdateItem"];
const FAULTS: [Fault; 4] = [Fails, AnswerLost, Hangs, LandsThenHangs];

/// A new event whose delivery makes `call`.
fn request(call: &str) -> Result<HttpRequest> {
    let body = if call == "PutObject" {
        noisy_json(20_000, &mut fastrand::Rng::new())
    } else {
        Sender::BridgPay.sample()?.body
    };
    Ok(Sender::BridgPay.sign(body))
}

/// Delivers through the fault that is set, then retries without it.
async fn assert_promise_holds(
    rig: &Rig,
    receiver: &mut Function,
    request: &HttpRequest,
) -> Result<()> {
    let answer = receiver.deliver(request).await?;
    rig.proxy.heal();

    let mut queued = rig.stack.drain().await?;
    if answer.status == 200 {
        assert_eq!(
            queued.iter().map(|message| message.envelope.id.as_str()).collect::<Vec<_>>(),
            [answer.id()]
        );
    } else {
        assert_eq!((answer.summary(), answer.headers["retry-after"].as_str()), (UNAVAILABLE, "5"));
    }
    let retry = deliver_with_retries(receiver, request).await?;
    queued.extend(rig.stack.drain().await?);
    assert_eq!(
        queued
            .iter()
            .map(|message| (message.envelope.id.as_str(), &message.body))
            .collect::<Vec<_>>(),
        [(retry.id(), &request.body)]
    );
    Ok(())
}

#[tokio::test]
async fn the_retry_after_a_lasting_fault_is_queued_once() -> Result<()> {
    let of_call = async |call: &'static str| {
        let rig = Rig::hasty().await?;
        let mut receiver = rig.receiver(Sender::BridgPay).await?;
        for fault in FAULTS {
            rig.proxy.take_calls();
            rig.proxy.break_all(call, fault);
            assert_promise_holds(&rig, &mut receiver, &request(call)?).await?;
            assert!(rig.proxy.take_calls().iter().any(|made| made == call));
        }
        anyhow::Ok(())
    };
    try_join_all(CALLS.map(&of_call)).await.map(drop)
}

#[tokio::test]
async fn a_passing_fault_that_the_sdk_retries_is_queued_once() -> Result<()> {
    let of_call = async |call: &'static str| {
        let rig = Rig::hasty().await?;
        let mut receiver = rig.receiver(Sender::BridgPay).await?;
        for fault in FAULTS {
            rig.proxy.break_once(call, fault);
            assert_promise_holds(&rig, &mut receiver, &request(call)?).await?;
        }
        anyhow::Ok(())
    };
    try_join_all(CALLS.map(&of_call)).await.map(drop)
}

#[tokio::test]
async fn retry_after_a_killed_process_is_queued_once() -> Result<()> {
    let rig = Rig::hasty().await?;
    for (call, fault) in CALLS.into_iter().flat_map(|call| [(call, Hangs), (call, LandsThenHangs)])
    {
        let (mut doomed, request) = (rig.receiver(Sender::BridgPay).await?, request(call)?);
        rig.proxy.break_all(call, fault);
        tokio::select! {
            biased;
            () = rig.proxy.hanging() => {}
            answer = doomed.deliver(&request) => bail!("{call} was never reached: {answer:?}"),
        }
        doomed.kill().await?;
        rig.proxy.heal();

        let retry =
            deliver_with_retries(&mut rig.receiver(Sender::BridgPay).await?, &request).await?;
        assert_eq!(rig.only_message().await?.envelope.id, retry.id(), "{call} {fault:?}");
    }
    assert!(rig.stack.items().await?.iter().all(|item| !item.contains_key("unqueued")));
    Ok(())
}

#[tokio::test]
async fn a_retry_queues_the_stored_event_and_not_its_own_body() -> Result<()> {
    let rig = Rig::hasty().await?;
    let large = [
        br#"{"id":"large","#.as_slice(),
        &noisy_json(20_000, &mut fastrand::Rng::with_seed(1))[1..],
    ]
    .concat();
    for (id, stored) in [("small", br#"{"id":"small","n":1}"#.to_vec()), ("large", large)] {
        rig.strand(Sender::Brighty, &[&stored]).await?;
        rig.enqueue(Sender::Brighty, &[format!(r#"{{"id":"{id}","n":2}}"#)]).await?;
        assert_eq!(rig.only_message().await?.body, stored);
    }
    Ok(())
}

/// Long enough that no retry in a test can outlast it.
const WINDOW: [(&str, &str); 1] = [("PAYNETICS_DEDUPE_SECONDS", "3600")];
const RISK: &str = r#"{"action":"MERCHANT.RISK_SCORE"}"#;

/// Stores an event with this body that was received long ago and never queued. Returns its id.
async fn earlier_event(rig: &Rig, n: u64, body: &str) -> Result<String> {
    let item = format_1_item(n, "paynetics", body.as_bytes());
    let id = item["id"].as_s().cloned().unwrap_or_default();
    put_all(rig, [item]).await.map(|()| id)
}

async fn assert_queued_once_each(rig: &Rig, ids: [&str; 2]) -> Result<()> {
    rig.sweep().await?;
    let mut queued: Vec<_> =
        rig.stack.drain().await?.into_iter().map(|message| message.envelope.id).collect();
    queued.sort();
    assert_eq!(queued, ids);
    Ok(())
}

#[tokio::test]
async fn a_fault_while_a_paynetics_key_changes_hands_loses_neither_event() -> Result<()> {
    let rig = Rig::hasty().await?;
    let mut receiver = rig.receiver_with(Sender::Paynetics, &WINDOW).await?;
    for (n, fault) in (0..).zip(FAULTS) {
        let body = format!("{RISK}{}", " ".repeat(n as usize));
        let (earlier, request) =
            (earlier_event(&rig, n, &body).await?, Sender::Paynetics.sign(body));
        rig.proxy.break_all("TransactWriteItems", fault);
        assert_eq!(receiver.deliver(&request).await?.summary(), UNAVAILABLE);
        rig.proxy.heal();
        let later = deliver_with_retries(&mut receiver, &request).await?;
        assert_queued_once_each(&rig, [&earlier, later.id()]).await?;
    }
    Ok(())
}

#[tokio::test]
async fn a_paynetics_key_that_eight_processes_race_for_changes_hands_once() -> Result<()> {
    let rig = Rig::hasty().await?;
    let mut receivers =
        try_join_all((0..8).map(|_| rig.receiver_with(Sender::Paynetics, &WINDOW))).await?;
    let mut transactions = 0;
    for n in 0..6 {
        let body = format!("{RISK}{}", " ".repeat(n as usize));
        let (earlier, request) =
            (earlier_event(&rig, n, &body).await?, Sender::Paynetics.sign(body));
        // The first transaction waits out its timeout, so it is tried again after the key has gone.
        rig.proxy.break_once("TransactWriteItems", Hangs);
        let racing = receivers.iter_mut().map(|receiver| deliver_with_retries(receiver, &request));
        let (answers, _) = tokio::try_join!(try_join_all(racing), rig.sweep())?;
        transactions += rig.proxy.take_requests("TransactWriteItems").len();
        assert!(answers.iter().all(|answer| answer.id() == answers[0].id()), "{answers:?}");
        assert_queued_once_each(&rig, [&earlier, answers[0].id()]).await?;
    }
    assert!(transactions >= 12 && rig.records().await?.len() == 12);
    Ok(())
}

#[tokio::test]
async fn one_delivery_sent_to_eight_processes_is_queued_once() -> Result<()> {
    let rig = Rig::hasty().await?;
    for sender in Sender::ALL {
        let mut receivers = try_join_all((0..8).map(|_| rig.receiver(sender))).await?;
        for round in 0..4 {
            // The first round is free of faults.
            let mut rng = fastrand::Rng::with_seed(round);
            rig.proxy.plan(move |_| {
                rng.choice([None, Some(Fails), Some(AnswerLost)]).flatten().filter(|_| round > 0)
            });
            let request = sender.sign(sender.sample()?.body);
            let answers =
                join_all(receivers.iter_mut().map(|receiver| receiver.deliver(&request))).await;
            rig.proxy.heal();

            let mut queued = rig.stack.drain().await?;
            let mut ids = HashSet::new();
            for answer in answers {
                let answer = answer?;
                assert!(
                    answer.summary() == UNAVAILABLE || answer.status == 200 && queued.len() == 1,
                    "{answer:?}"
                );
                ids.extend(answer.body["id"].as_str().map(str::to_owned));
            }
            ids.insert(deliver_with_retries(&mut receivers[0], &request).await?.id().to_owned());
            queued.extend(rig.stack.drain().await?);
            assert_eq!(
                queued.into_iter().map(|message| message.envelope.id).collect::<Vec<_>>(),
                Vec::from_iter(ids)
            );
        }
    }
    Ok(())
}

#[tokio::test]
async fn the_answer_does_not_wait_for_the_mark_which_has_a_time_limit_of_its_own() -> Result<()> {
    const UNMARKED: &str = "the sweeper will mark it";
    let rig = Rig::hasty().await?;
    rig.proxy.break_all("UpdateItem", Hangs);
    let mut patient = rig.receiver_with(Sender::Brass, &[("BRASS_DEADLINE_SECONDS", "25")]).await?;
    assert_eq!(patient.deliver_until_answered(&Sender::Brass.sign("1")).await?.summary(), ACCEPTED);
    assert!(!patient.log()?.contains(UNMARKED));
    patient.kill().await?;

    let mut receiver = rig.receiver(Sender::Brass).await?;
    deliver_with_retries(&mut receiver, &Sender::Brass.sign("2")).await?;
    assert!(receiver.log()?.contains(UNMARKED));
    rig.proxy.heal();
    assert_eq!(rig.sweep().await?["swept"], 2);
    assert_eq!(rig.queued_bodies().await?, [b"1", b"2"]);
    Ok(())
}
