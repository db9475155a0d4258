//! The presets' side, written from their vendors' descriptions on ring's HMAC.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use ring::hmac::{HMAC_SHA256, HMAC_SHA512};

use crate::gateway::HttpRequest;
use crate::sender::mac;

/// The URL that Square signs.
pub const URL: &str = "https://hooks.example.com/webhooks/square";

/// A delivery of `body` from `vendor`, signed now.
pub fn sign(vendor: &str, secret: &str, body: &[u8]) -> HttpRequest {
    let request = HttpRequest::post(format!("/webhooks/{vendor}"), body);
    let sha256 = |prefix: &str| mac(HMAC_SHA256, secret.as_bytes(), prefix, body);
    let (seconds, milliseconds) = (Timestamp::now().as_second(), Timestamp::now().as_millisecond());
    let stale = "00".repeat(32);
    match vendor {
        "paystack" => request.with(
            "x-paystack-signature",
            hex::encode(mac(HMAC_SHA512, secret.as_bytes(), "", body)),
        ),
        "razorpay" => request.with("X-Razorpay-Signature", hex::encode(sha256(""))),
        "gocardless" => request.with("Webhook-Signature", hex::encode(sha256(""))),
        "square" => request.with("x-square-hmacsha256-signature", STANDARD.encode(sha256(URL))),
        "paddle" => request.with(
            "Paddle-Signature",
            format!("ts={seconds};h1={stale};h1={}", hex::encode(sha256(&format!("{seconds}:")))),
        ),
        "revolut" => request.with("Revolut-Request-Timestamp", milliseconds.to_string()).with(
            "Revolut-Signature",
            format!("v1={},v1={stale}", hex::encode(sha256(&format!("v1.{milliseconds}.")))),
        ),
        "shopify" => request.with("X-Shopify-Hmac-SHA256", STANDARD.encode(sha256(""))),
        "github" => {
            request.with("X-Hub-Signature-256", format!("sha256={}", hex::encode(sha256(""))))
        }
        _ => unreachable!(
            "{vendor} is not one of the first eight presets; tests/vendors signs for the others"
        ),
    }
}
