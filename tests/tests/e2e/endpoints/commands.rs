//! `endpoint`, and the other commands with an endpoint's name.

use anyhow::Result;
use nightdrop_tests::proxy::Fault;
use nightdrop_tests::sender::{OTHER_SECRET, SECRET, Sender};

use super::{Site, to};

#[tokio::test]
async fn an_endpoint_is_added_disabled_enabled_removed_and_added_again() -> Result<()> {
    let (site, request) = (Site::new().await?, to("eu", Sender::Brass.sign("{}")));
    let added = site.cli.run_with("endpoint add EU --provider Brass", SECRET.as_bytes()).await?;
    assert_eq!(added.text(), "https://api.example.com/endpoints/eu\n");
    let mut printed = added.stderr;

    printed += &site.run("endpoint disable eu", "").await?;
    let answer = site.function().await?.deliver(&request).await?;
    assert_eq!(answer.summary(), (503, "endpoint_disabled"));
    assert!(answer.headers.contains_key("retry-after"));
    assert_eq!(site.cli.json("endpoint list").await?[0]["state"], "disabled");
    for line in ["endpoint enable eu", "endpoint show eu", "endpoint list --json", "status"] {
        printed += &site.run(line, "").await?;
    }
    assert!(!printed.contains(SECRET));
    assert_eq!(site.status_of(&request).await?, 200);

    assert_eq!(site.cli.run("endpoint remove eu").await?.code, 2);
    site.run("endpoint remove eu --yes", "").await?;
    assert_eq!(site.status_of(&request).await?, 404);
    assert!(site.cli.json("endpoint list").await?.is_empty());
    site.rig.proxy.break_all("PutSecretValue", Fault::Fails);
    assert_eq!(
        site.cli.run_with("endpoint add eu --provider brass", OTHER_SECRET.as_bytes()).await?.code,
        4
    );
    assert_eq!(site.status_of(&request).await?, 503, "the removed secret is back in use");
    site.rig.proxy.heal();
    site.run("endpoint remove eu --yes", "").await?;
    site.run("endpoint add eu --provider brass", OTHER_SECRET).await?;
    assert_eq!(site.status_of(&request).await?, 401);
    Ok(())
}

#[tokio::test]
async fn a_rotation_refuses_no_delivery_and_a_retired_secret_is_dead() -> Result<()> {
    let site = Site::new().await?;
    site.add("eu", Sender::Brass).await?;
    let [old, new] =
        [SECRET, OTHER_SECRET].map(|secret| to("eu", Sender::Brass.sign_with(secret, "{}")));
    let mut function = site.function().await?;
    assert_eq!(function.deliver(&old).await?.status, 200);

    site.run("secret rotate eu", OTHER_SECRET).await?;
    for request in [&new, &old] {
        assert_eq!(function.deliver(request).await?.status, 200);
    }
    site.run("secret retire eu", "").await?;
    assert_eq!((site.status_of(&old).await?, site.status_of(&new).await?), (401, 200));
    site.run("secret set eu", SECRET).await?;
    assert_eq!((site.status_of(&old).await?, site.status_of(&new).await?), (200, 401));
    Ok(())
}

#[tokio::test]
async fn a_change_of_dedupe_keys_is_announced_first() -> Result<()> {
    let site = Site::new().await?;
    site.add("eu", Sender::Stripe).await?;
    for harmless in ["--tolerance-seconds 60", "--scheme header=x-other", "--tolerance-seconds="] {
        assert!(!site.run(&format!("endpoint update eu {harmless}"), "").await?.contains("dedupe"));
    }
    for change in ["--scheme id=/other", "--provider brass --scheme="] {
        let output = site.cli.run(&format!("endpoint update eu {change}")).await?;
        assert!(output.code == 2 && output.stderr.contains("dedupe keys"), "{output:?}");
    }
    assert_eq!(site.cli.json("endpoint show eu").await?[0]["scheme"], "header=x-other");
    let changed = site.cli.json("endpoint update eu --scheme id=/other --yes").await?;
    assert_eq!(changed[0]["scheme"], "id=/other");
    Ok(())
}

#[tokio::test]
async fn a_bad_definition_is_refused_with_its_cause() -> Result<()> {
    let site = Site::new().await?;
    site.add("eu", Sender::Brass).await?;
    for (line, code, cause) in [
        ("add eu --provider brass", 2, "exists"),
        ("add stripe --provider stripe", 2, "a provider's name"),
        ("add shopify --provider shopify", 2, "a provider's name"),
        ("add ../eu --provider brass", 2, "letters, digits and hyphens"),
        ("add new", 2, "--provider"),
        ("add new --provider strpe", 2, "the nearest is stripe"),
        ("add new --provider acme --scheme header=x", 2, "encoding"),
        ("add new --provider brass --allowed-ips 10.0.0.300", 2, "--allowed-ips"),
        ("add new --provider brass --tolerance-seconds 60", 2, "--tolerance-seconds"),
        ("add new --provider brass --deadline-seconds 99", 2, "--deadline-seconds"),
        ("add new --provider brass --hash sha256", 2, "--hash"),
        ("update eu --allowed-ips nowhere", 2, "--allowed-ips"),
        ("update new --allowed-ips 192.0.2.1", 3, "there is no endpoint new"),
        ("remove new --yes", 3, "there is no endpoint new"),
    ] {
        let output = site.cli.run_with(&format!("endpoint {line}"), SECRET.as_bytes()).await?;
        assert!(output.code == code && output.stderr.contains(cause), "{line}: {output:?}");
    }
    site.run(
        "endpoint add keyed --provider standard",
        "whpk_fIBjikI+I/zCkjoRT9t9CvsdVAth+HNxMBGqAdBJTVI=",
    )
    .await?;
    let to_hmac = site.cli.run("endpoint update keyed --provider brass --yes").await?;
    assert!(to_hmac.code == 2 && to_hmac.stderr.contains("public key"), "{to_hmac:?}");
    site.run("endpoint remove keyed --yes", "").await?;
    let short = site.cli.run_with("endpoint add new --provider paynetics", b"short").await?;
    assert_eq!(short.code, 2, "{short:?}");
    let listed = site.cli.json("endpoint list").await?;
    assert!(listed.len() == 1 && listed[0]["settings"] == serde_json::json!({}));
    Ok(())
}

#[tokio::test]
async fn the_other_commands_know_endpoints() -> Result<()> {
    let site = Site::new().await?;
    let mut function = site.function().await?;
    // One name starts the other, and neither filter may take both.
    for name in ["eu", "eu-2"] {
        site.add(name, Sender::Brass).await?;
        function.deliver(&to(name, Sender::Brass.sign("{}"))).await?;
    }
    site.rig.enqueue(Sender::Brass, &["{}"]).await?;
    site.rig.stack.drain().await?;

    assert_eq!(site.cli.json("events list --provider brass").await?.len(), 3);
    let listed = site.cli.json("events list --endpoint EU").await?;
    assert!(listed.len() == 1 && listed[0]["endpoint"] == "eu", "{listed:?}");
    site.run("replay --endpoint eu --yes", "").await?;
    assert_eq!(site.rig.only_message().await?.envelope.endpoint.as_deref(), Some("eu"));
    assert!(site.run("status", "").await?.contains("https://api.example.com/endpoints/eu-2"));
    assert!(site.run("send eu --curl", "").await?.contains("https://api.example.com/endpoints/eu"));
    for (secret, code) in [(SECRET, 0), (OTHER_SECRET, 1)] {
        let capture = to("eu", Sender::Brass.sign_with(secret, "{}")).to_event();
        assert_eq!(site.cli.run_with("verify eu -", capture.as_bytes()).await?.code, code);
    }
    Ok(())
}

#[tokio::test]
async fn a_mistyped_name_is_answered_with_the_nearest_endpoint() -> Result<()> {
    let site = Site::new().await?;
    site.add("shop-eu", Sender::Brass).await?;
    for line in [
        "send shop-ue",
        "verify shop-ue -",
        "secret retire shop-ue",
        "endpoint show shop-ue",
        "endpoint remove shop-ue",
        "events list --endpoint shop-ue",
        "refused list --endpoint shop-ue",
    ] {
        let said = site.cli.run(line).await?.stderr;
        assert!(said.contains(" is shop-eu"), "{line}: {said}");
    }
    assert!(
        site.run("events list --provider shop-eu", "").await?.contains("shop-eu is an endpoint")
    );
    Ok(())
}

#[tokio::test]
async fn a_generated_secret_is_labelled_and_a_script_still_gets_two_bare_lines() -> Result<()> {
    let site = Site::new().await?;
    let seen =
        site.cli.run_on_terminal("endpoint add a --provider brass --generate", "").await?.text();
    assert!(seen.contains("URL     https://") && seen.contains("\nsecret  "), "{seen}");

    let piped = site.cli.run("endpoint add b --provider brass --generate").await?;
    assert!(piped.stderr.contains("the URL, and then the secret"));
    let text = piped.text();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!((lines.len(), lines[0]), (2, "https://api.example.com/endpoints/b"));
    assert_eq!(site.status_of(&to("b", Sender::Brass.sign_with(lines[1], "{}"))).await?, 200);
    Ok(())
}

#[tokio::test]
async fn an_update_warns_of_a_comma_that_would_become_part_of_a_pointer() -> Result<()> {
    let site = Site::new().await?;
    site.add("eu", Sender::BridgPay).await?;
    for pointer in ["/id,", "/id,type=/t"] {
        let said = site.run(&format!("endpoint update eu --scheme id={pointer} --yes"), "").await?;
        assert!(said.contains(&format!("`{pointer}` is read as one pointer")), "{said}");
    }
    Ok(())
}

#[tokio::test]
async fn an_update_warns_of_what_it_drops_or_would_refuse_and_gives_the_way_back() -> Result<()> {
    let site = Site::new().await?;
    site.add("eu", Sender::BridgPay).await?;
    for (change, warning, way_back) in [
        ("--allowed-ips 192.0.2.1,192.0.2.2", "any other address", "--allowed-ips ''"),
        (
            "--allowed-ips 192.0.2.2,192.0.2.3",
            "drops 192.0.2.1",
            "--allowed-ips '192.0.2.1,192.0.2.2'",
        ),
        ("--allowed-ips=", "from anywhere", "--allowed-ips '192.0.2.2,192.0.2.3'"),
        ("--scheme header=x-other", "will be refused", "--scheme ''"),
        ("--scheme varies=/a", "drops `header=x-other`", "--scheme 'header=x-other'"),
        ("--tolerance-seconds 3600", "five minutes", "--tolerance-seconds ''"),
    ] {
        let line = format!("endpoint update eu {change}");
        let declined = site.cli.run_on_terminal(&line, "n\n").await?;
        assert!(declined.code == 1 && declined.text().contains(warning), "{}", declined.text());
        let said = site.run(&line, "").await?;
        assert!(
            said.contains(warning) && said.contains(&format!("endpoint update eu {way_back}\n")),
            "{said}"
        );
    }
    assert!(!site.run("endpoint update eu --deadline-seconds 5", "").await?.contains("warning"));
    assert!(site.run("endpoint disable eu", "").await?.contains("an event is lost"));
    let removed = site.run("endpoint remove eu --yes", "").await?;
    assert!(
        removed.contains("secret is dropped")
            && removed.contains("add eu --provider 'bridgpay' --scheme 'varies=/a'"),
        "{removed}"
    );
    Ok(())
}
