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

pub(crate) use global_function;
