//! Offers and answers, over ng and gRPC.

mod example;
mod grpc;
mod kamailio;
mod ng;
pub mod proxy;
mod restart;
