//! Cuts a formula into numbers, names and symbols.

use crate::FormulaError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// How a symbol may be typed, longest first, and what it means.
const SYMBOLS: [(&str, &str); 20] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    ("−", "-"),
    ("×", "*"),
    ("·", "*"),
    ("≤", "<="),
    ("≥", ">="),
];

pub(crate) fn continues_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// Every token with its byte offset, ending in [`Token::End`].
pub(crate) fn tokens(text: &str) -> Result<Vec<(usize, Token<'_>)>, FormulaError> {
    let mut found = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let refuse = |cause: String| FormulaError { offset, cause };
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let value =
                digits.replace(['d', 'D'], "e").parse().ok().filter(|v: &f64| v.is_finite());
            let cause = || refuse(format!("`{digits:.40}` is not a number that fits in 64 bits"));
            (Token::Number(value.ok_or_else(cause)?), digits.len())
        } else if continues_name(first) {
            let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
            (Token::Name(&rest[..length]), length)
        } else if let Some((typed, meant)) = SYMBOLS.iter().find(|s| rest.starts_with(s.0)) {
            (Token::Symbol(meant), typed.len())
        } else {
            let hint = match first {
                '=' => "; compare with `==`",
                '&' => "; write `and`",
                '|' => "; write `or`, or `abs(...)`",
                '!' => "; write `not`",
                '[' | ']' | '{' | '}' => "; use round brackets",
                '²' | '³' | '⁴' => "; write powers with `^`",
                _ => "",
            };
            return Err(refuse(format!(
                "`{}` has no meaning in a formula{hint}",
                first.escape_debug()
            )));
        };
        found.push((offset, token));
        rest = rest[length..].trim_start();
    }
    found.push((text.len(), Token::End));
    Ok(found)
}

/// The length of the digits, points and exponent (`e` or Fortran's `d`) that start a text.
fn number_length(text: &str) -> usize {
    let run = |from: usize, accept: fn(&u8) -> bool| {
        from + text.as_bytes()[from..].iter().take_while(|byte| accept(byte)).count()
    };
    let mantissa = run(0, |byte| byte.is_ascii_digit() || *byte == b'.');
    match text.as_bytes()[mantissa..] {
        [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => run(mantissa + 1, u8::is_ascii_digit),
        [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => {
            run(mantissa + 2, u8::is_ascii_digit)
        }
        _ => mantissa,
    }
}
