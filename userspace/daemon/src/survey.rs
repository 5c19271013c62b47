//! A look at all calls, made beside the control thread and not on it.

use tokio::sync::Mutex;
use trgw_datapath::{Ranking, Totals};
use trgw_gateway::{ContextId, InterfaceType, RealmId};

use crate::control::{Control, Stopped};

/// Surveys take turns, so that however many are asked for, they keep one core busy at most.
static TURN: Mutex<()> = Mutex::const_new(());

pub struct RealmTraffic {
    pub realm: String,
    pub interface_type: Option<InterfaceType>,
    pub totals: Totals,
}

pub struct Survey {
    /// In the order of the realms. Each has an entry without an interface type.
    pub traffic: Vec<RealmTraffic>,
    pub worst: Vec<ContextId>,
}

/// Adds up the traffic, and finds the `count` worst calls.
pub async fn make(control: &Control, ranking: Ranking, count: usize) -> Result<Survey, Stopped> {
    let turn = TURN.lock().await;
    // The command and the walk go on if the client leaves, and keep the turn.
    let (turn, collector, realms) = control
        .run(move |node| {
            let names = node.core.gateway.realms().iter().map(|realm| realm.name.clone());
            (turn, node.core.backend.datapath.collector(), names.collect::<Vec<_>>())
        })
        .await?;
    let walk = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        collector.survey(ranking, count)
    });
    let mut found = walk.await.map_err(|_| Stopped)?;

    for index in 0..realms.len() {
        found.totals.entry((RealmId(index), None)).or_default();
    }
    let mut accounts = Vec::from_iter(found.totals);
    accounts.sort_by_key(|&((realm, kind), _)| (realm, kind.map(|kind| kind as u8)));
    let traffic = accounts.into_iter().filter_map(|((realm, interface_type), totals)| {
        Some(RealmTraffic { realm: realms.get(realm.0)?.clone(), interface_type, totals })
    });
    Ok(Survey { traffic: traffic.collect(), worst: found.worst })
}
