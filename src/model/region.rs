//! Regions, by their codes and by the names that the console shows.

const NAMES: [(&str, &[&str]); 22] = [
    ("ap-bangkok", &["曼谷", "Bangkok"]),
    ("ap-beijing", &["北京", "Beijing"]),
    ("ap-beijing-fsi", &["北京金融"]),
    ("ap-chengdu", &["成都", "Chengdu"]),
    ("ap-chongqing", &["重庆", "Chongqing"]),
    ("ap-guangzhou", &["广州", "Guangzhou"]),
    (
        "ap-hongkong",
        &["中国香港", "香港", "Hong Kong", "Hong Kong (China)"],
    ),
    ("ap-jakarta", &["雅加达", "Jakarta"]),
    ("ap-mumbai", &["孟买", "Mumbai"]),
    ("ap-nanjing", &["南京", "Nanjing"]),
    ("ap-seoul", &["首尔", "Seoul"]),
    ("ap-shanghai", &["上海", "Shanghai"]),
    ("ap-shanghai-fsi", &["上海金融"]),
    ("ap-shenzhen-fsi", &["深圳金融"]),
    ("ap-singapore", &["新加坡", "Singapore"]),
    ("ap-taipei", &["中国台北", "台北", "Taipei"]),
    ("ap-tokyo", &["东京", "Tokyo"]),
    ("eu-frankfurt", &["法兰克福", "Frankfurt"]),
    ("na-ashburn", &["弗吉尼亚", "Virginia"]),
    ("na-siliconvalley", &["硅谷", "Silicon Valley"]),
    ("na-toronto", &["多伦多", "Toronto"]),
    ("sa-saopaulo", &["圣保罗", "São Paulo", "Sao Paulo"]),
];

/// Not all that exist: a region outside this list is doubted, never refused.
pub fn well_known_regions<'a>() -> impl Iterator<Item = &'a str> {
    NAMES.into_iter().map(|(code, _)| code)
}

/// The code for a code in any letter case, for `广州`, or for `华南地区(广州)`.
pub fn parse_region(text: &str) -> Option<String> {
    let text = text.trim();
    let inner = (text.strip_suffix([')', '）'])).and_then(|rest| rest.rsplit(['(', '（']).next());
    let spellings = [text, inner.unwrap_or(text)];
    let is_meant = |name: &&str| spellings.iter().any(|it| it.eq_ignore_ascii_case(name));
    let named = NAMES.iter().find(|(_, names)| names.iter().any(is_meant));
    let code = named.map_or(text, |(code, _)| code).to_ascii_lowercase();
    is_region(&code).then_some(code)
}

/// Whether `text` is safe as a region, which can become one label of a host name.
pub fn is_region(text: &str) -> bool {
    let is_plain = |b: u8| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-';
    (1..=63).contains(&text.len()) && text.bytes().all(is_plain) && text.trim_matches('-') == text
}

/// Whether a search of `regions` reaches `region`. No list means every region, and what has no
/// region is always in view.
pub fn in_regions(regions: Option<&[String]>, region: Option<&str>) -> bool {
    regions
        .zip(region)
        .is_none_or(|(regions, region)| regions.iter().any(|listed| listed == region))
}
