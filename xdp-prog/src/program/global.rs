//! Functions that the verifier checks once, on their own.
//!
//! It walks an ordinary function again for every state that reaches a call, and the product of all
//! those states is far beyond its limit. A global function takes only the context, numbers and
//! pointers that may be null, and returns a number.

macro_rules! global_function {
    ($($(#[$meta:meta])* $visibility:vis fn $name:ident $arguments:tt -> $result:ty $body:block)*) => {$(
        $(#[$meta])*
        #[expect(unsafe_code, reason = "only an exported function is global")]
        #[unsafe(no_mangle)]
        #[inline(never)]
        $visibility extern "C" fn $name $arguments -> $result $body
    )*};
}

/// Global functions that work on the frame and on a value of their caller's, and return an action.
macro_rules! global_steps {
    ($($(#[$meta:meta])* fn $name:ident($frame:pat, $lent:ident: &mut $kind:ty) $body:block)*) => {
        $crate::global::global_function! {$(
            $(#[$meta])*
            fn $name(context: *mut aya_ebpf::bindings::xdp_md, lent: *mut $kind) -> u32 {
                // SAFETY: it is the caller's own, and is lent for this call.
                let Some($lent) = (unsafe { lent.as_mut() }) else {
                    return aya_ebpf::bindings::xdp_action::XDP_ABORTED;
                };
                let $frame = $crate::buffer::Buffer::new(aya_ebpf::programs::XdpContext::new(context));
                $body
            }
        )*}
    };
}

pub(crate) use {global_function, global_steps};
