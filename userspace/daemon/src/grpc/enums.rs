//! The API's enumerations beside the model's, for reading and for writing.

use tonic::Status;
use trgw_datapath::Ranking;
use trgw_gateway::{
    Direction, Ecn, Ect, InterfaceType, IpVersion, Latch, Mode, Rtcp, ServiceState, Watched,
};
use trgw_proto::v1;

use super::parse::invalid;

/// Each value of the API but the unspecified one, with its meaning.
pub struct Table<Api: 'static, Model: 'static>(&'static [(Api, Model)]);

impl<Api: Copy + Into<i32>, Model: Copy + PartialEq> Table<Api, Model> {
    /// The meaning of `number` in `field`, unless it is unspecified.
    pub fn read(&self, field: &str, number: i32) -> Result<Option<Model>, Status> {
        match self.0.iter().find(|&&(api, _)| api.into() == number) {
            None if number != 0 => Err(invalid(format!("{field} has the unknown value {number}"))),
            found => Ok(found.map(|&(_, model)| model)),
        }
    }

    pub fn required(&self, field: &str, number: i32) -> Result<Model, Status> {
        self.read(field, number)?.ok_or_else(|| invalid(format!("{field} is not given")))
    }

    pub fn write(&self, value: Model) -> i32 {
        self.0.iter().find(|&&(_, model)| model == value).map_or(0, |&(api, _)| api.into())
    }
}

pub const VERSIONS: Table<v1::IpVersion, IpVersion> = Table(&[
    (v1::IpVersion::IpVersion4, IpVersion::V4),
    (v1::IpVersion::IpVersion6, IpVersion::V6),
]);

pub const MODES: Table<v1::Mode, Mode> = Table(&[
    (v1::Mode::SendReceive, Mode::SendReceive),
    (v1::Mode::SendOnly, Mode::SendOnly),
    (v1::Mode::ReceiveOnly, Mode::ReceiveOnly),
    (v1::Mode::Inactive, Mode::Inactive),
    (v1::Mode::Loopback, Mode::Loopback),
]);

pub const RTCP: Table<v1::Rtcp, Rtcp> = Table(&[
    (v1::Rtcp::Separate, Rtcp::Separate),
    (v1::Rtcp::Off, Rtcp::Off),
    (v1::Rtcp::Multiplexed, Rtcp::Multiplexed),
]);

pub const ECN: Table<v1::Ecn, Ecn> = Table(&[
    (v1::Ecn::Off, Ecn::Off),
    (v1::Ecn::Transparent, Ecn::Transparent),
    (v1::Ecn::Endpoint, Ecn::Endpoint(Ect::Zero)),
    (v1::Ecn::EndpointEct1, Ecn::Endpoint(Ect::One)),
]);

pub const LATCHES: Table<v1::Latch, Latch> = Table(&[
    (v1::Latch::Off, Latch::Off),
    (v1::Latch::Once, Latch::Once),
    (v1::Latch::Again, Latch::Again),
]);

pub const DIRECTIONS: Table<v1::FlowDirection, Direction> = Table(&[
    (v1::FlowDirection::Isolate, Direction::Isolate),
    (v1::FlowDirection::OneWay, Direction::OneWay),
    (v1::FlowDirection::BothWay, Direction::BothWay),
]);

pub const INTERFACES: Table<v1::InterfaceType, InterfaceType> = Table(&[
    (v1::InterfaceType::Nb, InterfaceType::Nb),
    (v1::InterfaceType::Iu, InterfaceType::Iu),
    (v1::InterfaceType::A, InterfaceType::A),
    (v1::InterfaceType::Mb, InterfaceType::Mb),
    (v1::InterfaceType::ExternalSipI, InterfaceType::ExternalSipI),
]);

pub const RANKINGS: Table<v1::Ranking, Ranking> =
    Table(&[(v1::Ranking::Loss, Ranking::Loss), (v1::Ranking::Jitter, Ranking::Jitter)]);

pub const WATCHED: Table<v1::Watched, Watched> = Table(&[
    (v1::Watched::Incoming, Watched::Incoming),
    (v1::Watched::Outgoing, Watched::Outgoing),
    (v1::Watched::Both, Watched::Both),
]);

pub const SERVICES: Table<v1::Service, ServiceState> = Table(&[
    (v1::Service::In, ServiceState::In),
    (v1::Service::Draining, ServiceState::Draining),
    (v1::Service::Out, ServiceState::Out),
]);
