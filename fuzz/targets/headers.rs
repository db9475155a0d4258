//! Signature headers and tokens. Each line of the input is the value of one header that the
//! provider uses, and the whole input is the path.
#![no_main]

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use nightdrop_verify::{Delivery, Secret, Secrets, Settings, Timestamp, providers};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let now = Timestamp::constant(1_772_643_915, 0);
    // The fuzzer learns from comparisons, so the secret changes with the input to keep it out of reach.
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(input);
    let secret = Secret::new(&format!("{hash:064x}")).unwrap();
    let secrets = Secrets::new(secret, None);
    let presets = providers::PRESETS.iter().map(|(name, _)| {
        providers::custom(&Settings::from_iter([
            ("CUSTOM_NAME", *name),
            ("CUSTOM_SCHEME", "url=u"),
        ]))
    });
    let built_in = providers::BUILT_IN.iter().map(|(_, provider)| provider(&Settings::default()));
    for provider in built_in.chain(presets).map(Result::unwrap) {
        let mut headers = provider.sign(b"signed", "id", secrets.current(), now).unwrap();
        let mut lines = input.split(|byte| *byte == b'\n');
        for value in headers.values_mut() {
            match lines.next().filter(|line| !line.is_empty()).map(http::HeaderValue::from_bytes) {
                Some(Ok(line)) => *value = line,
                _ if provider.uses_token() => *value = http::HeaderValue::from_static(""),
                _ => {}
            }
        }
        let path = String::from_utf8_lossy(input);
        assert!(
            provider
                .verify(&Delivery::new(&headers, b"another").with_path(&path), &secrets, now)
                .is_err()
        );
        // With the signed body, the checks after the signature's are reached too.
        let _ = provider.verify(&Delivery::new(&headers, b"signed"), &secrets, now);
    }
});
