//! RFC 3561 messages and sequence numbers.
