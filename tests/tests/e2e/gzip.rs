//! Bodies with `Content-Encoding: gzip`.

use std::io::Read;

use anyhow::Result;
use flate2::Compression;
use flate2::read::GzEncoder;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::gateway::HttpRequest;
use nightdrop_tests::sender::{OTHER_SECRET, SECRET, Sender};
use nightdrop_tests::signers::{sample, sign};
use nightdrop_tests::vendors;

use crate::conflicts::acme;
use crate::presets::receiver;
use crate::rig::{ACCEPTED, DUPLICATE, Rig, bridgpay_event};

fn pack(body: impl AsRef<[u8]>, level: u32) -> Result<Vec<u8>> {
    let mut packed = Vec::new();
    GzEncoder::new(body.as_ref(), Compression::new(level)).read_to_end(&mut packed)?;
    Ok(packed)
}

fn labelled(request: HttpRequest) -> HttpRequest {
    request.with("content-encoding", "GZIP")
}

/// Members of a megabyte each, which unpack as one.
fn bomb(megabytes: usize) -> Result<Vec<u8>> {
    Ok(pack(vec![b' '; 1 << 20], 6)?.repeat(megabytes))
}

#[tokio::test]
async fn two_compressions_of_one_event_are_one_event_with_its_type_and_subject() -> Result<()> {
    for (sender, body, labels) in [
        (Sender::BridgPay, bridgpay_event("Successful", "p1"), ("Successful", "p1")),
        (
            Sender::Brass,
            r#"{"event":"account.credited","data":{"id":"a1"}}"#.to_owned(),
            ("account.credited", "a1"),
        ),
    ] {
        let rig = Rig::new().await?;
        let mut receiver = rig.receiver(sender).await?;
        let (stored, best) = (pack(&body, 0)?, pack(&body, 9)?);
        assert_ne!(stored, best);
        assert_eq!(receiver.deliver(&labelled(sender.sign(&stored))).await?.summary(), ACCEPTED);
        // The last has lost its header on the way, which nothing signs.
        for again in [
            labelled(sender.sign(best)),
            sender.sign(&body),
            labelled(sender.sign(&body)),
            sender.sign(stored),
        ] {
            assert_eq!(receiver.deliver(&again).await?.summary(), DUPLICATE);
        }
        let message = rig.only_message().await?;
        assert_eq!(
            (&*message.envelope.event_type, message.envelope.subject.as_deref()),
            (labels.0, Some(labels.1))
        );
        assert!(message.text.ends_with(&format!(r#""data":{body}}}"#)));
        assert!(Cli(rig.env(&[])).json("conflicts list").await?.is_empty());
    }
    Ok(())
}

/// With no header it is stored as the earlier releases stored it with one.
#[tokio::test]
async fn a_retry_of_an_event_that_was_stored_packed_is_a_repeat() -> Result<()> {
    let rig = Rig::new().await?;
    let (mut receiver, packed) =
        (rig.receiver(Sender::BridgPay).await?, pack(bridgpay_event("Failed", "p"), 6)?);
    assert_eq!(receiver.deliver(&Sender::BridgPay.sign(&packed)).await?.summary(), ACCEPTED);
    assert_eq!(
        receiver.deliver(&labelled(Sender::BridgPay.sign(&packed))).await?.summary(),
        DUPLICATE
    );
    assert_eq!(rig.queued_bodies().await?, [packed]);
    assert!(Cli(rig.env(&[])).json("conflicts list").await?.is_empty());
    Ok(())
}

#[tokio::test]
async fn a_packed_event_stays_one_when_once_is_added() -> Result<()> {
    let (rig, packed) = (Rig::new().await?, pack(r#"{"kind":"paid","payment":"p1"}"#, 6)?);
    let request = labelled(vendors::sign("gocardless", SECRET, &packed));
    for (once, expected) in [("", ACCEPTED), ("once=paid", DUPLICATE)] {
        let mut acme = acme(&rig, &format!("type=/kind subject=/payment {once}")).await?;
        assert_eq!(acme.deliver(&request).await?.summary(), expected);
    }
    Ok(())
}

#[tokio::test]
async fn an_authentic_body_that_is_damaged_or_unpacks_too_far_is_queued_as_it_came() -> Result<()> {
    let rig = Rig::new().await?;
    let mut receiver = rig.receiver(Sender::Brass).await?;
    let whole = pack("{}", 6)?;
    for body in [
        whole[..whole.len() - 1].to_vec(),
        [&whole[..], b"more"].concat(),
        pack("", 6)?,
        bomb(1000)?,
    ] {
        assert_eq!(
            receiver.deliver(&labelled(Sender::Brass.sign_with(OTHER_SECRET, &body))).await?.status,
            401
        );
        assert_eq!(
            receiver.deliver(&labelled(Sender::Brass.sign(&body))).await?.summary(),
            ACCEPTED
        );
        assert!(rig.queued_bodies().await? == [body]);
    }
    assert!(receiver.peak_memory()? < 200.0);
    assert_eq!(
        receiver.deliver(&labelled(Sender::Brass.sign(bomb(4)?))).await?.summary(),
        ACCEPTED
    );
    assert_eq!(rig.only_message().await?.body.len(), 4 << 20);
    Ok(())
}

#[tokio::test]
async fn a_body_is_unpacked_first_only_where_that_is_what_is_signed() -> Result<()> {
    let rig = Rig::new().await?;
    let body = r#"{"event":"payable.created","data":{"id":"p1"}}"#;
    let signed_unpacked =
        |body: Vec<u8>, signed| labelled(HttpRequest { body, ..Sender::Brass.sign(signed) });
    let (request, too_large) =
        (signed_unpacked(pack(body, 6)?, body), signed_unpacked(bomb(5)?, body));
    let mut as_sent =
        rig.receiver_with(Sender::Brass, &[("NIGHTDROP_KEEP_REFUSED", "true")]).await?;
    assert_eq!(as_sent.deliver(&request).await?.status, 401);
    assert_eq!(as_sent.deliver(&too_large).await?.status, 401);

    let settings = [("BRASS_SCHEME", "signs-unpacked=true"), ("BRASS_SECRET", SECRET)];
    assert_eq!(Cli(rig.env(&settings)).json("refused admit --yes").await?.len(), 1);
    let mut unpacking = rig.receiver_with(Sender::Brass, &settings).await?;
    assert_eq!(unpacking.deliver(&request).await?.summary(), DUPLICATE);
    assert_eq!(unpacking.deliver(&too_large).await?.summary(), (413, "body_too_large"));
    assert_eq!(rig.queued_bodies().await?, [body.as_bytes()]);

    // Adyen's signatures are inside the body, and its batch is split as any other.
    let adyen = sign(&[sample("adyen")], "").await?.remove(0);
    let request =
        labelled(HttpRequest { body: pack(&adyen.genuine.body, 6)?, ..adyen.genuine.request() });
    assert_eq!(
        receiver(&rig, "adyen", "", &adyen.secret).await?.deliver(&request).await?.summary(),
        ACCEPTED
    );
    assert_eq!(rig.only_message().await?.envelope.event_type, "AUTHORISATION");
    Ok(())
}
