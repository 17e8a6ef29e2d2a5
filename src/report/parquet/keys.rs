//! The body of a page of dictionary keys, in Parquet's mixture of repeated runs and bit-packed runs.

/// What comes before the keys of a page with no empty cell.
fn start(rows: usize, bits: usize, is_optional: bool) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(rows.div_ceil(8) * bits + 48);
    if is_optional {
        // The definition levels: their length, then one run that says that every cell is filled.
        let mut run = Vec::new();
        add_header(rows << 1, &mut run);
        run.push(1);
        bytes.extend((run.len() as u32).to_le_bytes().into_iter().chain(run));
    }
    bytes.push(bits as u8);
    bytes
}

/// The key 0 in every row.
pub fn constant(rows: usize) -> Vec<u8> {
    let mut bytes = start(0, 1, false);
    add_header(rows << 1, &mut bytes);
    bytes.push(0);
    bytes
}

/// Each run of equal keys as its length and its key.
pub fn in_runs(keys: &[i32], bits: usize, is_optional: bool) -> Vec<u8> {
    let mut bytes = start(keys.len(), bits, is_optional);
    for run in keys.chunk_by(|key, next| key == next) {
        add_header(run.len() << 1, &mut bytes);
        bytes.extend(run[0].to_le_bytes().into_iter().take(bits.div_ceil(8)));
    }
    bytes
}

/// One bit-packed run of groups of eight.
pub fn packed(keys: &[i32], bits: usize, is_optional: bool) -> Vec<u8> {
    let mut bytes = start(keys.len(), bits, is_optional);
    add_header(keys.len().div_ceil(8) << 1 | 1, &mut bytes);
    pack(keys, bits, &mut bytes);
    bytes
}

/// The same with a whole byte for each key, which leaves patterns for a compressor to find.
pub fn in_bytes(keys: impl ExactSizeIterator<Item = u8>, is_optional: bool) -> Vec<u8> {
    let (mut bytes, rows) = (start(keys.len(), 8, is_optional), keys.len());
    add_header(rows.div_ceil(8) << 1 | 1, &mut bytes);
    bytes.extend(keys);
    bytes.resize(bytes.len() + rows.next_multiple_of(8) - rows, 0);
    bytes
}

/// Appends the low `bits` of each key, lowest first, padded to a whole group of eight.
fn pack(keys: &[i32], bits: usize, bytes: &mut Vec<u8>) {
    let end = bytes.len() + keys.len().div_ceil(8) * bits;
    let (eights, rest) = if bits <= 8 { keys.as_chunks::<8>() } else { (&[][..], keys) };
    for eight in eights {
        let (packed, end) =
            (eight.iter().rev().fold(0, |packed, &key| packed << bits | key as u64), bytes.len() + bits);
        bytes.extend(packed.to_le_bytes());
        bytes.truncate(end);
    }
    let (mut waiting, mut count) = (0_u64, 0);
    for &key in rest {
        (waiting, count) = (waiting | (key as u64) << count, count + bits);
        if count >= 32 {
            bytes.extend((waiting as u32).to_le_bytes());
            (waiting, count) = (waiting >> 32, count - 32);
        }
    }
    bytes.extend(waiting.to_le_bytes());
    bytes.resize(end, 0);
}

/// Seven bits to a byte, lowest first.
fn add_header(mut number: usize, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
