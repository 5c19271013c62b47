//! Whether XDP can run in a device's driver, and what would keep it from doing so.

use trgw_datapath::{
    ModePolicy,
    inspection::{Device, Interface},
};

use super::{Finding, quoted};

/// The largest MTU whose frames lie in one page, with XDP's room before and after them.
const LARGEST_LINEAR_MTU: u32 = 3498;

pub fn examine(interface: &Interface, policy: ModePolicy, file: &str) -> Vec<Finding> {
    let Interface { carrier, members, is_vlan, .. } = interface;
    let mut findings = vec![driver(carrier, policy, file)];
    for device in members.iter().chain([carrier]) {
        findings.extend(offloads(device, *is_vlan));
        if policy != ModePolicy::Generic {
            findings.extend(jumbo(device).into_iter().chain(egress(device, policy)));
        }
    }
    findings
}

fn driver(device: &Device, policy: ModePolicy, file: &str) -> Finding {
    let (name, word) = (&device.name, quoted(&device.name));
    if let Some(program) = device.program.as_ref().filter(|program| program.is_foreign()) {
        let (title, id) = (program.name.as_deref().unwrap_or_default(), program.id);
        let message = format!("{name} has the XDP program \"{title}\" (id {id}), which must go");
        let hook = if program.is_native { "xdpdrv" } else { "xdpgeneric" };
        return Finding::fault("driver", message, format!("ip link set {word} {hook} off"));
    }
    let running = device.program.as_ref().map(|program| program.is_native);
    let is_able = device.xdp.map(|xdp| xdp.redirects).or(running.filter(|&native| native));
    let (automatic, show_driver) =
        (format!(r"sed -i '/^\s*xdp_mode\b/d' {file}"), format!("ethtool --driver {word}"));
    let slower = "generic mode, which is slower";
    match (is_able, policy, running) {
        (Some(false), ModePolicy::Native, _) => {
            let message = format!("{name} has no native XDP, and xdp_mode insists on it");
            Finding::fault("driver", message, automatic)
        }
        (Some(true), ModePolicy::Generic, _) if !device.is_veth => {
            let message = format!("{name} has native XDP, and xdp_mode asks for {slower}");
            Finding::warning("driver", message, automatic)
        }
        (_, ModePolicy::Generic, _) => {
            Finding::ok("driver", format!("{name} runs XDP in generic mode, as xdp_mode asks"))
        }
        (Some(false), ..) => {
            let message =
                format!("{name} needs another driver for native XDP, so it uses {slower}");
            Finding::warning("driver", message, show_driver)
        }
        (.., Some(false)) => {
            let message = format!("{name} runs XDP in {slower}. Its driver may have logged why");
            Finding::warning("driver", message, format!("dmesg | grep -F -e {word}"))
        }
        (Some(true), ..) => Finding::ok("driver", format!("{name} has native XDP")),
        (None, ..) => {
            let message =
                format!("{name}: this kernel shows native XDP only once the gateway runs");
            Finding::ok("driver", message)
        }
    }
}

fn offloads(device: &Device, has_vlans: bool) -> Vec<Finding> {
    let (name, word) = (&device.name, quoted(&device.name));
    let merges = "merges packets, and most drivers then refuse native XDP";
    let harmful = [
        ("rx-lro", "lro", merges, true),
        ("rx-gro-hw", "rx-gro-hw", merges, true),
        ("rx-vlan-hw-parse", "rxvlan", "hides VLAN tags, which forces generic mode", has_vlans),
    ];
    let mut findings = Vec::new();
    for (feature, option, harm, matters) in harmful {
        if matters && device.offloads.iter().any(|active| active == feature) {
            let message = format!("{name} has {option} on: it {harm}");
            let fix = format!("ethtool -K {word} {option} off");
            findings.push(Finding::warning("offloads", message, fix));
        }
    }
    if findings.is_empty() {
        findings
            .push(Finding::ok("offloads", format!("{name} has no offload on that hinders XDP")));
    }
    findings
}

fn jumbo(device: &Device) -> Option<Finding> {
    let Device { name, mtu, xdp, .. } = device;
    (*mtu > LARGEST_LINEAR_MTU && xdp.is_some_and(|xdp| xdp.redirects && !xdp.takes_jumbos)).then(
        || {
            let message =
                format!("{name} has an MTU of {mtu}, too much for its driver's native XDP");
            Finding::warning("mtu", message, format!("ip link set {} mtu 1500", quoted(name)))
        },
    )
}

/// Most drivers can send redirected frames only once they have a program.
fn egress(device: &Device, policy: ModePolicy) -> Option<Finding> {
    let (name, is_running) = (&device.name, device.program.as_ref().is_some_and(|it| it.is_native));
    let message = format!("{name} discards redirected frames, so media for it takes the slow path");
    match device.xdp {
        Some(xdp) if xdp.transmits => None,
        Some(_) if device.is_veth => {
            let message = format!("{message}. Run this where its peer is, with that up");
            Some(Finding::warning("offloads", message, "ethtool -K PEER gro on"))
        }
        Some(_) if is_running => {
            let message = format!("{message}. Change its driver, or set xdp_mode = \"generic\"");
            Some(Finding::warning("driver", message, format!("ethtool --driver {}", quoted(name))))
        }
        None if device.is_veth && policy == ModePolicy::Auto => {
            let message = format!(
                "{name} is a veth, so before Linux 6.3 media for it takes the slow path. Run this \
                 where its peer is, and set xdp_mode = \"native\""
            );
            Some(Finding::warning("offloads", message, "ethtool -K PEER gro on"))
        }
        _ => None,
    }
}
