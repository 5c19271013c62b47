//! BER leaves a sender choices that this crate's encoder never makes.

#![cfg(test)]

use trgw_h248::{Encoding, Message};

fn octets(hexadecimal: &str) -> Vec<u8> {
    hexadecimal.split_whitespace().map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}

/// Replaces the one place where `message` has the octets `from`.
fn patched(message: &str, from: &str, to: &str) -> Vec<u8> {
    let mut binary = message.parse::<Message>().unwrap().encode(Encoding::Ber).unwrap();
    let from = octets(from);
    let start = binary.windows(from.len()).position(|window| window == from).unwrap();
    binary.splice(start..start + from.len(), octets(to));
    binary
}

#[test]
fn indefinite_and_padded_lengths_split_strings_and_future_fields() {
    let binary = octets(
        "30 80  a1 80  80 82 00 01 02  a1 80 a3 80 04 01 6d 04 01 67 00 00 00 00
         a2 80 a1 80  a1 07 80 01 07 9f 21 01 ff  00 00 00 00  00 00  00 00",
    );
    assert_eq!(Message::decode(&binary), "!/2 mg PN=7{}".parse());
}

#[test]
fn octets_after_the_message_are_refused() {
    let mut binary = "!/2 mg PN=7{}".parse::<Message>().unwrap().encode(Encoding::Ber).unwrap();
    binary.push(0);
    assert_eq!(Message::decode(&binary).unwrap_err().cause, "octets are left over");
}

#[test]
fn an_unknown_package_is_named_by_number_and_passed_on_untouched() {
    let binary = patched("!/2 mg T=1{C=1{MF=ip/1{M{O{gm/saf=ON}}}}}", "00 8c 00 01", "80 01 00 02");
    let message = Message::decode(&binary).unwrap();
    assert!(message.to_string().contains("x8001/x0002 = 0101FF"), "{message}");
    assert_eq!(message.encode(Encoding::Ber).unwrap(), binary);
}

#[test]
fn a_four_octet_root_is_echoed_in_four_octets() {
    let binary = patched("!/2 mg T=1{C=-{MF=ip/1}}", "20 00 00 01", "ff ff ff ff");
    let message = Message::decode(&binary).unwrap();
    assert_eq!(message, "!/2 mg T=1{C=-{MF=root}}".parse().unwrap());
    assert_eq!(message.encode(Encoding::Ber).unwrap(), binary);
}
