//! The floor: `lambda_http` alone, which checks nothing and calls nothing.

use lambda_http::{Error, Request, run, service_fn};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    run(service_fn(async |_: Request| Ok::<_, Error>(r#"{"status":"accepted"}"#))).await
}
