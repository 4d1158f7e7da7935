//! Bytes to text: finds the encoding and evens out line ends.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much of a file is searched for the zero bytes of UTF-16. Set by judgement.
const SAMPLE_BYTES: usize = 4096;

const SAVE_AS_UTF_8: &str = "save it as UTF-8";

/// The text of a file, with `\n` for every line end, or the reason why it is not text.
///
/// A byte-order mark decides the encoding. Without one, it is UTF-16 if zero bytes alternate with
/// others, UTF-8 if it is valid as such, and otherwise Windows-1252 if it looks Western.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if let Some(problem) = known_format(bytes) {
        return Err(problem.to_owned());
    }
    let text = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) => strictly(encoding, &bytes[mark..])?,
        None => unmarked(bytes)?,
    };
    // DOS ends a text with Ctrl-Z.
    let text = text.trim_end_matches(['\r', '\n']).strip_suffix('\x1a').unwrap_or(&text);
    if is_binary(text) {
        return Err("the file holds binary data, not text".to_owned());
    }
    Ok(match text.contains('\r') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    })
}

/// Recognises formats that people pass by mistake, such as a workbook in place of its CSV export.
fn known_format(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "the file is a workbook, a document or an archive, not text; save it as CSV or plain text"
        }
        [0x1f, 0x8b, ..] => "the file is compressed with gzip, not text; unpack it first",
        [b'%', b'P', b'D', b'F', b'-', b'1' | b'2', b'.', ..] => "the file is a PDF, not text",
        [b'{', b'\\', b'r', b't', b'f', ..] => "the file is rich text (RTF); save it as plain text",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "the file is UTF-32; save it as UTF-8",
        _ => return None,
    })
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, String> {
    let (text, is_damaged) = encoding.decode_without_bom_handling(bytes);
    if is_damaged {
        let line = text.chars().take_while(|&c| c != '\u{fffd}').filter(|&c| c == '\n').count() + 1;
        let name = encoding.name();
        return Err(format!("the file is {name} text, but line {line} is not; {SAVE_AS_UTF_8}"));
    }
    Ok(text)
}

fn unmarked(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    if let Some(encoding) = utf_16_order(bytes)
        && let Ok(text) = strictly(encoding, bytes)
    {
        return Ok(text);
    }
    if let Ok(text) = str::from_utf8(bytes) {
        return Ok(Cow::Borrowed(text));
    }
    let legacy = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    if is_binary(&legacy) || suits_windows_1252(bytes) {
        return Ok(legacy);
    }
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let line = valid.matches('\n').count() + 1;
    Err(format!(
        "line {line} is not UTF-8, and the file is in a mix of encodings or an unknown one; {SAVE_AS_UTF_8}"
    ))
}

/// Western accents stand alone or in pairs, and hardly ever form valid UTF-8. Reading any other
/// file as Windows-1252 would silently garble its names.
fn suits_windows_1252(bytes: &[u8]) -> bool {
    let is_foreign_word = |run: &[u8]| run.iter().all(|&byte| byte >= 0xc0) && run[0] != run[1];
    bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && !bytes.windows(4).any(is_foreign_word)
}

/// Programs and tables are largely ASCII, whose high bytes in UTF-16 are zero.
fn utf_16_order(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = bytes[..bytes.len().min(SAMPLE_BYTES)].as_chunks::<2>();
    let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let dominates =
        |side: usize| zeros(side) * 8 > units.len() && zeros(side) > 4 * zeros(1 - side);
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| dominates(side)).map(|pair| pair.1)
}

/// A zero byte, or more control characters than a few stray ones.
fn is_binary(text: &str) -> bool {
    let controls = text.bytes().filter(|byte| matches!(byte, 1..=8 | 14..=26 | 28..=31)).count();
    text.contains('\0') || controls > 4 + text.len() / 50
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const TEXT: &str = "city('Liège').\n% “€”\n";

    fn utf_16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
            for end in ["", "\x1a"] {
                let text = TEXT.replace('\n', line_end) + end;
                let marked = format!("\u{feff}{text}");
                let mut forms = vec![WINDOWS_1252.encode(&text).0.into_owned()];
                for text in [&text, &marked] {
                    forms.push(text.clone().into_bytes());
                    forms.extend(
                        [u16::to_le_bytes, u16::to_be_bytes].map(|order| utf_16(text, order)),
                    );
                }
                for bytes in forms {
                    assert_eq!(decode(&bytes).as_deref(), Ok(TEXT), "{bytes:?}");
                }
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused_with_the_reason() {
        for (bytes, reason) in [
            (&b"PK\x03\x04\x14\0"[..], "workbook"),
            (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0", "binary"),
            (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
            (b"\xff\xfea\0\n\0b", "line 2"),
            (b"a.\n\xe3\xee\xf0\xee\xe4.", "line 2"),
            (b"caf\xc3\xa9.\ncaf\xe9.\n", "line 2"),
        ] {
            assert!(decode(bytes).unwrap_err().contains(reason), "{reason}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_bytes_give_clean_text_or_a_reason(
            mark in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"]),
            bytes in prop::collection::vec(prop_oneof![any::<u8>(), Just(0), Just(b'\r')], 0..12),
        ) {
            if let Ok(text) = decode(&[mark, &bytes].concat()) {
                prop_assert!(!text.contains(['\r', '\0']));
            }
        }
    }
}
