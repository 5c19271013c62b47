//! The C libraries of AMR and AMR-WB. They take and give frames in the storage format of RFC 4867
//! 5.3: a byte with the frame type, and then the bits.

#![expect(unsafe_code, reason = "the codecs are C libraries")]

use std::{
    ffi::{c_int, c_void},
    ptr::NonNull,
};

use super::packing::Stored;

#[link(name = "opencore-amrnb")]
unsafe extern "C" {
    safe fn Decoder_Interface_init() -> *mut c_void;
    fn Decoder_Interface_Decode(state: *mut c_void, frame: *const u8, out: *mut i16, bad: c_int);
    fn Decoder_Interface_exit(state: *mut c_void);
    safe fn Encoder_Interface_init(dtx: c_int) -> *mut c_void;
    fn Encoder_Interface_Encode(
        state: *mut c_void,
        mode: c_int,
        speech: *const i16,
        out: *mut u8,
        force: c_int,
    ) -> c_int;
    fn Encoder_Interface_exit(state: *mut c_void);
}

#[link(name = "opencore-amrwb")]
unsafe extern "C" {
    safe fn D_IF_init() -> *mut c_void;
    fn D_IF_decode(state: *mut c_void, frame: *const u8, out: *mut i16, bad: c_int);
    fn D_IF_exit(state: *mut c_void);
}

#[link(name = "vo-amrwbenc")]
unsafe extern "C" {
    safe fn E_IF_init() -> *mut c_void;
    fn E_IF_encode(
        state: *mut c_void,
        mode: c_int,
        speech: *const i16,
        out: *mut u8,
        dtx: c_int,
    ) -> c_int;
    fn E_IF_exit(state: *mut c_void);
}

/// The samples in a frame of AMR-WB. One of AMR has half as many.
const WIDE_FRAME: usize = 320;

pub(super) const fn frame_length(wide: bool) -> usize {
    if wide { WIDE_FRAME } else { WIDE_FRAME / 2 }
}

struct State {
    pointer: NonNull<c_void>,
    wide: bool,
    exit: unsafe extern "C" fn(*mut c_void),
}

// SAFETY: a state belongs to no thread, and is used only through `&mut`.
unsafe impl Send for State {}

impl Drop for State {
    fn drop(&mut self) {
        // SAFETY: it is the function that goes with the one that made the state.
        unsafe { (self.exit)(self.pointer.as_ptr()) }
    }
}

pub(super) struct FrameDecoder(State);

impl FrameDecoder {
    pub(super) fn new(wide: bool) -> Option<Self> {
        let pointer = NonNull::new(if wide { D_IF_init() } else { Decoder_Interface_init() })?;
        Some(Self(State {
            pointer,
            wide,
            exit: if wide { D_IF_exit } else { Decoder_Interface_exit },
        }))
    }

    pub(super) fn decode(&mut self, frame: &Stored, samples: &mut Vec<i16>) {
        let decode = if self.0.wide { D_IF_decode } else { Decoder_Interface_Decode };
        let mut out = [0; WIDE_FRAME];
        // SAFETY: the state is of this decoder, and both buffers hold its longest frame.
        unsafe { decode(self.0.pointer.as_ptr(), frame.0.as_ptr(), out.as_mut_ptr(), 0) };
        samples.extend(&out[..frame_length(self.0.wide)]);
    }
}

pub(super) struct FrameEncoder(State);

impl FrameEncoder {
    /// One without discontinuous transmission.
    pub(super) fn new(wide: bool) -> Option<Self> {
        let pointer = NonNull::new(if wide { E_IF_init() } else { Encoder_Interface_init(0) })?;
        Some(Self(State {
            pointer,
            wide,
            exit: if wide { E_IF_exit } else { Encoder_Interface_exit },
        }))
    }

    pub(super) fn encode(&mut self, mode: u8, samples: &[i16]) -> Stored {
        let (encode, highest): (unsafe extern "C" fn(_, _, _, _, _) -> _, _) =
            if self.0.wide { (E_IF_encode, 8) } else { (Encoder_Interface_Encode, 7) };
        // The encoder of AMR writes to its input, although that is declared constant.
        let (mut speech, mut out) = ([0; WIDE_FRAME], Stored::NO_DATA);
        speech.iter_mut().zip(samples).for_each(|(own, &sample)| *own = sample);
        let (state, mode) = (self.0.pointer.as_ptr(), mode.min(highest).into());
        // SAFETY: the state is of this encoder, it has the mode, and both buffers hold its longest frame.
        unsafe { encode(state, mode, speech.as_mut_ptr().cast_const(), out.0.as_mut_ptr(), 0) };
        out
    }
}
