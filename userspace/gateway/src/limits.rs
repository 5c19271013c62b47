//! How much one call may hold.

/// The terminations of a context.
pub(crate) const MAX_TERMINATIONS: usize = 16;
/// The streams of a termination.
pub(crate) const MAX_STREAMS: usize = 16;
/// The signals and lists that a termination plays at once.
pub(crate) const MAX_PLAYLISTS: usize = 8;
/// The signals of a list, and the tones of a signal.
pub(crate) const MAX_SIGNALS: usize = 128;
