//! The UDP and ICMP cases of Jool's graybox suite, from `TRGW_VECTORS`.
//!
//! Each case gets a call between the addresses in its packets. Where the gateway is meant to differ
//! from Jool, [`Case::adapted`] says how, and `docs/conformance.md` says why.

use std::{env, fs, net::SocketAddr, path::Path};

use anyhow::{Context, Result};
use etherparse::IpNumber;
use trgw_tests::{Gateway, Network, Side, Version, packet::Packet, party, realm, wait_until};

const TCP: u8 = 6;

struct Case {
    name: String,
    setting: String,
    input: Vec<u8>,
    expected: Vec<Packet>,
}

/// A peer, and the gateway's port for it.
type Endpoints = (SocketAddr, SocketAddr);

fn is_icmp(packet: &Packet) -> bool {
    [IpNumber::ICMP, IpNumber::IPV6_ICMP].contains(&packet.protocol)
}

fn quoted(error: &Packet) -> Result<Packet> {
    Packet::read_start(error.as_icmp()?.1)
}

/// `error` with its quote edited, given the places of the protocol and the transport header there.
fn edit_quote(error: &Packet, edit: impl FnOnce(&mut [u8], usize, usize)) -> Result<Packet> {
    let (head, quote) = error.as_icmp()?;
    let (mut quote, (protocol, transport)) =
        (quote.to_vec(), if error.source.is_ipv4() { (9, 20) } else { (6, 40) });
    edit(&mut quote, protocol, transport);
    Ok(Packet {
        payload: Packet::icmp(error.source, error.destination, head, &quote)?.payload,
        ..error.clone()
    })
}

/// An error about TCP as one about UDP, so that its lengths and MTU are still put to the test.
fn about_udp(packet: Packet) -> Result<Packet> {
    if !is_icmp(&packet) {
        return Ok(packet);
    }
    edit_quote(&packet, |quote, protocol, transport| {
        if quote[protocol] == TCP {
            quote[protocol] = IpNumber::UDP.0;
            quote[transport + 16..transport + 18].fill(0);
        }
    })
}

/// Without what the suite itself leaves open: identifications, and a quoted header's checksum.
fn masked(packet: Packet) -> Result<Packet> {
    let packet = Packet { identification: 0, ..packet };
    if packet.protocol != IpNumber::ICMP {
        return Ok(packet);
    }
    edit_quote(&packet, |quote, _, _| {
        for index in [4, 5, 10, 11] {
            quote[index] = 0;
        }
    })
}

impl Case {
    fn all() -> Result<Vec<Self>> {
        let folder = Path::new(&env::var("TRGW_VECTORS")?).join("ip");
        let mut cases = Vec::new();
        for line in fs::read_to_string(folder.join("pairs.tsv"))?.lines().skip(1) {
            let [name, expected, _, transport, setting, _] =
                line.split('\t').collect::<Vec<_>>()[..]
            else {
                continue;
            };
            let read = |file| about_udp(Packet::read(&fs::read(folder.join(file))?)?);
            let input = match transport {
                "tcp" => continue,
                "udp" => fs::read(folder.join(name))?,
                _ => read(name)?.bytes()?,
            };
            let expected = expected.split(' ').map(read).collect::<Result<_>>()?;
            cases.push(Self { name: name.into(), setting: setting.into(), input, expected });
        }
        Ok(cases)
    }

    fn is(&self, name: &str) -> bool {
        self.name.contains(name)
    }

    /// Whether Jool itself raises the expected error.
    fn is_refusal(&self) -> Result<bool> {
        Ok(is_icmp(&self.expected[0]) && !is_icmp(&Packet::read_start(&self.input)?))
    }

    /// The leg that the input comes in by, and the other.
    fn legs(&self) -> Result<[Endpoints; 2]> {
        let (input, output) = (Packet::read_start(&self.input)?, &self.expected[0]);
        let reversed = |(source, destination)| (destination, source);
        if is_icmp(&input) {
            return Ok([reversed(quoted(&input)?.endpoints()?), quoted(output)?.endpoints()?]);
        }
        // The cases with extension headers all end in twelve bytes of UDP.
        let udp = if input.protocol == IpNumber::UDP {
            input.payload.clone()
        } else {
            self.input[self.input.len() - 12..].into()
        };
        let inward = Packet { payload: udp, ..input }.endpoints()?;
        let outward = match (self.is_refusal()?, inward.0.is_ipv4()) {
            (false, _) => reversed(output.endpoints()?),
            (true, true) => {
                ("[2001:db8:1c0:2:21::]:4000".parse()?, "[2001:db8:1c6:3364:2::]:2000".parse()?)
            }
            (true, false) => ("203.0.113.2:4000".parse()?, "203.0.113.1:2000".parse()?),
        };
        Ok([inward, outward])
    }

    /// What the gateway must send and to which side, or else the reason that it must count.
    fn adapted(&self, rfc7915: bool) -> Result<Result<(Side, Vec<Packet>), &'static str>> {
        let (mut side, mut packets) = (Side::B, self.expected.clone());
        let [(_, own), (peer, outward)] = self.legs()?;
        if self.is("ect1") {
            return Ok(Err("zero_checksum"));
        } else if self.is("bibless") {
            return Ok(Err("unbound"));
        } else if self.setting == "checksum generation off" {
            packets =
                vec![Packet { hop_limit: 63, ..Packet::udp(outward, peer, &self.input[28..])? }];
        } else if is_icmp(&packets[0]) {
            // An error comes from the stream's own address. The 3GPP text sets DF on all that it
            // makes from IPv6, and so does the gateway on the errors that it raises.
            let (is_refusal, jools) = (self.is_refusal()?, packets.remove(0));
            let source = if is_refusal { own.ip() } else { outward.ip() };
            let (head, quote) = jools.as_icmp()?;
            let mut error = Packet {
                hop_limit: jools.hop_limit,
                ..Packet::icmp(source, jools.destination, head, quote)?
            };
            match (is_refusal, rfc7915) {
                (true, _) => side = Side::A,
                (false, true) => error.dont_fragment = jools.dont_fragment,
                (false, false) if source.is_ipv4() => {
                    error = edit_quote(&error, |quote, _, _| quote[6] |= 0x40)?
                }
                (false, false) => {}
            }
            packets.push(error);
        } else if !rfc7915 && self.is("jcat") {
            let payload = packets.iter().flat_map(|fragment| fragment.payload.clone()).collect();
            packets = Packet { payload, ..packets.remove(0) }.fragments(1232, 0);
        } else if !rfc7915 && peer.is_ipv4() && !packets[0].more_fragments {
            packets[0].dont_fragment = true;
        }
        Ok(Ok((side, packets)))
    }

    fn start(&self, network: &Network, rfc7915: bool) -> Result<Gateway> {
        let number = self.setting.rsplit(' ').next().unwrap_or_default();
        let mut configuration =
            format!("translation = \"{}\"\n", if rfc7915 { "rfc7915" } else { "ts29162" });
        if rfc7915 && self.setting.contains("threshold") {
            configuration += &format!("lowest_ipv6_mtu = {number}\n");
        }
        let mut parties = Vec::new();
        for (side, (peer, own)) in [Side::A, Side::B].into_iter().zip(self.legs()?) {
            let (version, link) =
                if own.is_ipv4() { (Version::V4, "v4 link") } else { (Version::V6, "v6 link") };
            let mtu =
                if side == Side::B && self.setting.starts_with(link) { number } else { "1500" };
            let (interface, router) = (side.interface(), side.host(version, 2));
            network.gateway.shell(&format!(
                "ip address replace {} dev {interface}; ip route replace {} via {router} dev {interface} mtu {mtu}",
                own.ip(),
                peer.ip()
            ))?;
            configuration += &realm(side.realm(), &interface, &[own.ip()], "1000-4199");
            let mut settings = party(side.realm(), peer);
            settings.streams[0].local_port = if self.is("bibless") { 0 } else { own.port().into() };
            parties.push(settings);
        }
        let gateway = Gateway::start(&network.gateway, &configuration)?;
        gateway.connect([parties.remove(0), parties.remove(0)])?;
        Ok(gateway)
    }

    fn run(&self, rfc7915: bool) -> Result<()> {
        let network = bare_network()?;
        let (gateway, taps) =
            (self.start(&network, rfc7915)?, [network.tap(Side::A)?, network.tap(Side::B)?]);
        taps[0].send(&self.input)?;
        match self.adapted(rfc7915)? {
            Ok((side, packets)) => {
                for expected in packets {
                    assert_eq!(
                        masked(Packet::read(&taps[side as usize].receive()?)?)?,
                        masked(expected)?,
                        "{}",
                        self.name
                    );
                }
            }
            Err(reason) => gateway.expect_dropped(reason, 1)?,
        }
        wait_until("the slow path is idle", || Ok(gateway.statistics()?.slow_path_backlog == 0))?;
        assert_eq!([taps[0].drain()?.len(), taps[1].drain()?.len()], [0, 0], "{}", self.name);
        Ok(())
    }
}

/// The usual network as two routers that discard all they get, with room for the largest case.
fn bare_network() -> Result<Network> {
    let network = Network::new()?;
    for side in [Side::A, Side::B] {
        let (interface, [ipv4, ipv6]) =
            (side.interface(), [Version::V4, Version::V6].map(|version| side.host(version, 2)));
        let link_address = network.host(side).shell(
            "ip address flush dev eth0; ip link set eth0 mtu 3000; ip -brief link show eth0",
        )?;
        let link_address = link_address.split_whitespace().nth(2).context("no link address")?;
        network.gateway.shell(&format!(
            "ip link set {interface} mtu 3000
             ip address flush dev {interface}
             for router in {ipv4} {ipv6}; do
                 ip route add $router dev {interface}
                 ip neighbour add $router lladdr {link_address} dev {interface}
             done"
        ))?;
    }
    Ok(network)
}

fn run_all(rfc7915: bool) -> Result<()> {
    let cases = Case::all()?;
    assert_eq!(cases.len(), 64);
    cases.iter().try_for_each(|case| case.run(rfc7915).with_context(|| case.name.clone()))
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn under_ts_29162() -> Result<()> {
    run_all(false)
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn under_rfc_7915() -> Result<()> {
    run_all(true)
}
