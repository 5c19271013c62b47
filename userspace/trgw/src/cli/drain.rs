//! `trgw drain`.

use std::time::{Duration, Instant};

use anyhow::ensure;
use clap::Args;
use trgw_proto::v1::{self, Service};

use super::{
    client::{Client, answer},
    output::Output,
};

const POLL: Duration = Duration::from_millis(200);

#[derive(Args)]
pub struct Drain {
    /// Return only when the last call has ended
    #[arg(long)]
    wait: bool,
    /// Wait so long at most, as in 10m, and fail if calls are left
    #[arg(long, value_name = "TIME")]
    timeout: Option<humantime::Duration>,
    /// Release the calls that are left after the timeout
    #[arg(long, requires = "timeout")]
    force: bool,
}

impl Drain {
    pub async fn execute(self, mut client: Client, output: Output) -> anyhow::Result<()> {
        let (started, waits) = (Instant::now(), self.wait || self.timeout.is_some());
        let (mut now, mut cut_off) = (status(&mut client).await?, 0);
        if now.service() == Service::In {
            now = set_service(&mut client, Service::Draining).await?;
        }
        while waits && now.calls > 0 {
            ensure!(now.service() != Service::In, "the gateway has been put back in service");
            if now.service() != Service::Out
                && self.timeout.is_some_and(|it| started.elapsed() >= *it)
            {
                ensure!(self.force, "the time is up, and calls are left: {}", now.calls);
                cut_off = now.calls;
                set_service(&mut client, Service::Out).await?;
            }
            tokio::time::sleep(POLL).await;
            now = status(&mut client).await?;
        }
        output.show(&now, |status| match status.calls {
            0 if cut_off > 0 => {
                format!("Out of service, for emergency calls too. Calls cut off: {cut_off}")
            }
            0 => "Drained: no call is left.".into(),
            calls => format!("Draining. Calls left: {calls}"),
        })
    }
}

async fn status(client: &mut Client) -> anyhow::Result<v1::GetStatusResponse> {
    answer(client.get_status(v1::GetStatusRequest {}).await)
}

async fn set_service(
    client: &mut Client,
    service: Service,
) -> anyhow::Result<v1::GetStatusResponse> {
    answer(client.set_service(v1::SetServiceRequest { service: service.into() }).await)?;
    status(client).await
}
