//! An AODV (RFC 3561) routing daemon for Linux.
