//! The SAM CLI, pointed at an emulator of its own.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use aws_sdk_s3::config::Region;
use aws_sdk_s3::types::CreateBucketConfiguration;
use nightdrop_tests::emulator::{Emulator, Iam, sdk_config};
use nightdrop_tests::process::{outside_cargo, run};
use nightdrop_tests::stack::Stack;
use nightdrop_tests::tools::Tools;
use nightdrop_tests::{HOME_REGION, STANDBY_REGION, local_env};
use serde_norway::Value;
use tempfile::TempDir;

pub(crate) const ARCHITECTURE: &str =
    if cfg!(target_arch = "aarch64") { "arm64" } else { "x86_64" };
const STACK: &str = "nightdrop";

pub(crate) struct Sam {
    emulator: Emulator,
    tools: Tools,
    folder: TempDir,
}

impl Sam {
    pub(crate) async fn start() -> Result<Self> {
        let emulator = Emulator::start(Iam::Enforced)?;
        let config = aws_sdk_s3::config::Builder::from(&sdk_config(&emulator.endpoint)?)
            .force_path_style(true);
        aws_sdk_s3::Client::from_conf(config.clone().build())
            .create_bucket()
            .bucket(artifacts(HOME_REGION))
            .send()
            .await?;
        let location =
            CreateBucketConfiguration::builder().location_constraint(STANDBY_REGION.into());
        aws_sdk_s3::Client::from_conf(config.region(Region::new(STANDBY_REGION)).build())
            .create_bucket()
            .bucket(artifacts(STANDBY_REGION))
            .create_bucket_configuration(location.build())
            .send()
            .await?;
        Ok(Self { emulator, tools: Tools::install("sam")?, folder: tempfile::tempdir()? })
    }

    pub(crate) fn endpoint(&self) -> &str {
        &self.emulator.endpoint
    }

    pub(crate) fn validate(&self) -> Result<()> {
        ["template.yaml", "destination.yaml", "standby.yaml", "examples/cloudfront.yaml"]
            .iter()
            .try_for_each(|file| run(self.command().args(["validate", "--lint", "-t", file])))
    }

    /// Builds the checkout at `source`, and returns the built template.
    pub(crate) fn build(&self, source: &Path) -> Result<PathBuf> {
        self.build_file(source, "template.yaml")
    }

    pub(crate) fn build_file(&self, source: &Path, file: &str) -> Result<PathBuf> {
        let _alone = turn_to_build();
        let build = tempfile::tempdir_in(&self.folder)?.keep().join("build");
        let mut command = self.command();
        command
            .args([
                "build",
                "-t",
                file,
                "--parameter-overrides",
                &format!("Architecture={ARCHITECTURE}"),
                "--build-dir",
            ])
            .arg(&build)
            .current_dir(source);
        run(outside_cargo(&mut command).env("PATH", Tools::for_building()?.search_path()))?;
        Ok(build.join("template.yaml"))
    }

    pub(crate) async fn deploy(&self, template: &Path, parameters: &str) -> Result<Stack> {
        self.deploy_as(STACK, template, parameters).await?;
        Stack::open(&self.emulator, STACK).await
    }

    /// Deploys with nothing on `PATH`, so that no toolchain can help.
    pub(crate) async fn deploy_as(
        &self,
        name: &str,
        template: &Path,
        parameters: &str,
    ) -> Result<()> {
        self.deploy_in(HOME_REGION, name, template, parameters).await
    }

    pub(crate) async fn deploy_in(
        &self,
        region: &str,
        name: &str,
        template: &Path,
        parameters: &str,
    ) -> Result<()> {
        let mut command = self.command();
        command.args([
            "deploy",
            "--region",
            region,
            "--stack-name",
            name,
            "--s3-bucket",
            &artifacts(region),
            "--capabilities",
            "CAPABILITY_IAM",
            "--no-progressbar",
        ]);
        command
            .arg("--template-file")
            .arg(template)
            .args(["--parameter-overrides", &format!("Architecture={ARCHITECTURE} {parameters}")]);
        command
            .current_dir(template.parent().context("no folder")?)
            .env("PATH", "/nonexistent")
            .env("SAM_CLI_POLL_DELAY", "0.5");
        let output = tokio::process::Command::from(command).output().await?;
        ensure!(
            output.status.success(),
            "{}{}",
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(())
    }

    /// A copy of a built template in which `policy` lacks the first statement that has `word`.
    pub(crate) fn without_permission(
        &self,
        template: &Path,
        policy: &str,
        word: &str,
    ) -> Result<PathBuf> {
        let mut copy: Value = serde_norway::from_str(&std::fs::read_to_string(template)?)?;
        let statements = copy["Resources"][policy]["Properties"]["PolicyDocument"]["Statement"]
            .as_sequence_mut()
            .context("no statements")?;
        statements.remove(
            statements
                .iter()
                .position(|statement| {
                    serde_norway::to_string(statement).is_ok_and(|text| text.contains(word))
                })
                .context("no such permission")?,
        );
        let path = template.with_file_name("lacking.yaml");
        std::fs::write(&path, serde_norway::to_string(&copy)?)?;
        Ok(path)
    }

    fn command(&self) -> Command {
        let mut command = self.tools.command("sam");
        command.envs(local_env(&self.emulator.endpoint)).env_remove("AWS_PROFILE");
        command
    }
}

/// Every build writes the functions to the same place, and then copies them.
pub(crate) fn turn_to_build() -> MutexGuard<'static, ()> {
    static BUILDING: Mutex<()> = Mutex::new(());
    BUILDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lambda takes its code only from a bucket of its own region.
fn artifacts(region: &str) -> String {
    format!("artifacts-{region}")
}
