//! The slow path's part in a capture. The program copies no frame that it hands up.

use trgw_xdp::{
    layout::{NextHop, Slot, Stage},
    wire::Be16,
};

use super::{
    SlowPath,
    job::{Frame, Progress},
};

impl SlowPath {
    /// Offers `frame` as it came to `slot`, now that its fate is known.
    pub(super) fn tap_arrival(&self, frame: &Frame, slot: Slot, stage: Stage) {
        if !matches!(frame.progress, Progress::Copy(_)) {
            self.tables.maps().taps.offer(slot, stage, || frame.bytes.clone());
        }
    }

    /// Offers `packet`, which was made for `slot`, in the frame that it leaves in.
    pub(super) fn tap_departure(&self, slot: Slot, to: &NextHop, ether_type: Be16, packet: &[u8]) {
        self.tables.maps().taps.offer(slot, Stage::SENT, || {
            let mut frame = vec![0; to.link_header_length()];
            to.write_link_header(frame.as_mut_slice(), ether_type);
            frame.extend(packet);
            frame
        });
    }
}
