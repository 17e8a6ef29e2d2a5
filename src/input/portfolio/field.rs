//! The portfolio columns that have a meaning, and the names that extracts give them.

use crate::input::words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    PolicyId,
    Product,
    Basis,
    /// The number is the life, counted from 0.
    Sex(u8),
    IssueAge(u8),
    BirthDate(u8),
    IssueDate,
    DurationMonths,
    TermYears,
    TermMonths,
    PremiumYears,
    PremiumFrequency,
    SumAssured,
    LoanRate,
    Currency,
    AnnualPremium,
    Count,
    MortalityFactor,
    /// These five are [`Field::FURTHER`].
    EndDate,
    TermToAge,
    PremiumMonths,
    PremiumToAge,
    CededShare,
    /// These are not among [`Field::ALL`]: a file's column has this meaning only where the pipeline asks for it.
    State,
    Segment,
}

/// The plain types of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Text,
    Integer,
    Double,
    Date,
}

use Field::*;

/// Headers that look like a policy's number, and are the number of policies.
const COUNTS: &str = "nopols npols numpols nbpols pols policies nopolicies npolicies numpolicies";

impl Field {
    pub const ALL: [Self; 24] = [
        PolicyId,
        Product,
        Basis,
        Sex(0),
        IssueAge(0),
        BirthDate(0),
        Sex(1),
        IssueAge(1),
        BirthDate(1),
        Sex(2),
        IssueAge(2),
        BirthDate(2),
        IssueDate,
        DurationMonths,
        TermYears,
        TermMonths,
        PremiumYears,
        PremiumFrequency,
        SumAssured,
        LoanRate,
        Currency,
        AnnualPremium,
        Count,
        MortalityFactor,
    ];

    /// These are read where a file has them, but a pipeline may also use their names for its own groups and formulas.
    pub const FURTHER: [Self; 5] = [EndDate, TermToAge, PremiumMonths, PremiumToAge, CededShare];

    /// The other ways to give what this field gives, in the order in which they win.
    pub fn stand_ins(self) -> &'static [Self] {
        match self {
            TermYears => &[TermMonths, EndDate, TermToAge],
            PremiumYears => &[PremiumMonths, PremiumToAge],
            IssueAge(life) => std::slice::from_ref(&[BirthDate(0), BirthDate(1), BirthDate(2)][life as usize]),
            _ => &[],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            PolicyId => "policy_id",
            Product => "product",
            Basis => "basis",
            Sex(life) => ["sex", "sex_2", "sex_3"][life as usize],
            IssueAge(life) => ["issue_age", "issue_age_2", "issue_age_3"][life as usize],
            BirthDate(life) => ["birth_date", "birth_date_2", "birth_date_3"][life as usize],
            IssueDate => "issue_date",
            DurationMonths => "duration_months",
            TermYears => "term_years",
            TermMonths => "term_months",
            PremiumYears => "premium_years",
            PremiumFrequency => "premium_frequency",
            SumAssured => "sum_assured",
            LoanRate => "loan_rate",
            Currency => "currency",
            AnnualPremium => "annual_premium",
            Count => "count",
            MortalityFactor => "mortality_factor",
            EndDate => "end_date",
            TermToAge => "term_to_age",
            PremiumMonths => "premium_months",
            PremiumToAge => "premium_to_age",
            CededShare => "ceded_share",
            State => "state",
            Segment => "segment",
        }
    }

    /// The field with this very name, in any case and spacing.
    pub fn named(name: &str) -> Option<Self> {
        let name = words::plain(name);
        Self::ALL.into_iter().find(|field| field.name().bytes().filter(|&byte| byte != b'_').eq(name.bytes()))
    }

    /// The first field that a plain header means.
    pub fn of_header(header: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|field| field.matches(header))
    }

    /// Whether a header is a name that a setting gives, or another name for the same field.
    pub fn is_meant_by(header: &str, name: &str) -> bool {
        let header = words::plain(header);
        words::plain(name) == header || Self::named(name).is_some_and(|field| field.matches(&header))
    }

    pub fn kind(self) -> Kind {
        match self {
            PolicyId | Product | Basis | Sex(_) | PremiumFrequency | Currency | State | Segment => Kind::Text,
            IssueAge(_) | DurationMonths | TermYears | TermMonths | PremiumYears | TermToAge | PremiumMonths
            | PremiumToAge => Kind::Integer,
            SumAssured | LoanRate | AnnualPremium | Count | MortalityFactor | CededShare => Kind::Double,
            BirthDate(_) | IssueDate | EndDate => Kind::Date,
        }
    }

    /// What stands in for the column where a file lacks it, if anything does.
    pub fn default(self) -> Option<&'static str> {
        match self {
            PremiumYears => Some("the whole term"),
            PremiumFrequency => Some("yearly; single for credit life"),
            Count | MortalityFactor => Some("1"),
            Sex(1) => Some("one life for each policy"),
            State => Some("active"),
            Segment => Some("the general assumptions of `gpv`"),
            _ => None,
        }
    }

    /// Headers that can only mean this field, without case, spaces or punctuation.
    pub fn synonyms(self) -> impl Iterator<Item = &'static str> {
        let names = match self {
            PolicyId => {
                "policyid policyno policynumber policynum polno polid policy nopolis nomorpolis nomerpolis idpolis polis"
            }
            Product => "product productcode productid plancode produk kodeproduk",
            Basis => "basis valuationbasis",
            Sex(_) => "sex gender jeniskelamin jnskelamin kelamin jk",
            IssueAge(_) => "issueage ageatentry entryage ageatissue usiamasuk umurmasuk usiaawal usiasaatmasuk",
            BirthDate(_) => "birthdate dateofbirth dob tanggallahir tgllahir",
            IssueDate => {
                "issuedate dateofissue commencementdate inceptiondate startdate policystartdate effectivedate \
                 tanggalterbit tglterbit tanggalmulai tglmulai tanggalmulaiasuransi tanggalmulaipertanggungan \
                 tanggalpolis tglpolis tanggalpenerbitan tanggalefektif"
            }
            DurationMonths => "durationmonths durationmonth durationmth monthsinforce durasibulan",
            TermYears => "termyears term policyterm masaasuransi masapertanggungan tenortahun jangkawaktutahun",
            TermMonths => {
                "termmonths policytermmonths loantermmonths tenormonths tenorbulan tenorbln jangkawaktubulan masaasuransibulan \
                 masapertanggunganbulan"
            }
            PremiumYears => {
                "premiumyears premiumterm paymentterm premiumpaymentterm premiumpayingterm ppt masabayar \
                 masabayarpremi masapembayaran masapembayaranpremi masapremi mpp lamabayar"
            }
            PremiumFrequency => {
                "premiumfrequency premiumfreq paymentfrequency paymentfreq frequency premiummode paymentmode carabayar \
                 carabayarpremi modebayar carapembayaran frekuensi frekuensibayar frekuensipremi frekuensipembayaran"
            }
            SumAssured => {
                "sumassured suminsured faceamount uangpertanggungan up jumlahpertanggungan nilaipertanggungan"
            }
            LoanRate => "loanrate loaninterestrate bungapinjaman bungakredit sukubungapinjaman sukubungakredit",
            Currency => "currency currencycode ccy matauang valuta",
            AnnualPremium => "annualpremium annualisedpremium annualizedpremium premitahunan",
            Count => "count policycount numberofpolicies jumlahpolis",
            MortalityFactor => "mortalityfactor faktormortalita faktormortalitas",
            EndDate => {
                "enddate expirydate expirationdate maturitydate policyenddate coverenddate tanggalakhir tglakhir \
                 tanggalberakhir tglberakhir tanggalselesai tglselesai tanggalakhirasuransi tanggalakhirpertanggungan \
                 tanggalhabiskontrak tglhabiskontrak"
            }
            TermToAge => {
                "termtoage covertoage expiryage maturityage usiaakhir usiaakhirpertanggungan usiaakhirasuransi"
            }
            // A file that lacks these three is still valued, so matching any other header would change its figures.
            PremiumMonths => "premiummonths",
            PremiumToAge => "premiumtoage",
            CededShare => "cededshare",
            State => "state policystate",
            Segment => "segment segmen",
        };
        names.split(' ')
    }

    /// Whether a header, already made plain, means this field. It may end in its unit, or in the life's number.
    pub fn matches(self, header: &str) -> bool {
        let endings: &[&str] = match self {
            Sex(1) | IssueAge(1) | BirthDate(1) => &["2"],
            Sex(2) | IssueAge(2) | BirthDate(2) => &["3"],
            Sex(_) | BirthDate(_) => &["", "1"],
            IssueAge(_) => &["", "1", "years", "tahun", "thn"],
            TermYears | PremiumYears => &["", "years", "tahun", "thn"],
            SumAssured | AnnualPremium => &["", "rp", "idr"],
            _ => &[""],
        };
        self.synonyms().any(|name| header.strip_prefix(name).is_some_and(|ending| endings.contains(&ending)))
    }

    /// Whether a plain header is one of the [`COUNTS`].
    pub fn is_a_count(header: &str) -> bool {
        COUNTS.split(' ').any(|name| name == header)
    }

    /// Whether a plain header may or may not mean this field. Such a column is suggested and never matched.
    pub fn resembles(self, header: &str) -> bool {
        let is_anothers_id = ["holder", "pemegang", "master", "induk"].iter().any(|word| header.contains(word));
        if self == PolicyId && (Self::is_a_count(header) || is_anothers_id) {
            return false;
        }
        let doubtful = match self {
            PolicyId => {
                "id nokontrak nomorkontrak nosertifikat nomorsertifikat nopeserta nomorpeserta idpeserta certificateno \
                 certificatenumber contractno contractnumber memberid"
            }
            Count => COUNTS,
            Product => "plan productname namaproduk jenisasuransi jenisproduk",
            // It may be the current age.
            IssueAge(0) => "age usia umur",
            // The unit is not stated.
            DurationMonths => "duration durasi",
            TermYears | TermMonths => "tenor jangkawaktu",
            SumAssured => {
                "sa amount loanamount pinjaman plafon upribu upribuan uprpribu upjuta upjutaan uprpjuta up000"
            }
            LoanRate => "rate bunga interestrate sukubunga",
            // It may be one instalment.
            AnnualPremium => "premium premi",
            // It may be the extra alone.
            MortalityFactor => "rating em em% loading",
            // It may be the day on which the next premium is due.
            EndDate => "jatuhtempo tanggaljatuhtempo tgljatuhtempo duedate",
            PremiumToAge => "paytoage premiumceaseage usiaakhirbayar usiaakhirpembayaran usiaakhirpembayaranpremi",
            _ => "",
        };
        // A header that has a part from each of these lists.
        let further_life = "joint spouse second 2nd life2 partner pasangan istri suami kedua tertanggung2";
        let parts: &[&str] = match self {
            PolicyId => &["pol contract kontrak cert sertifikat", "no num nbr nomor id"],
            PremiumYears => {
                &["prem bayar pay", "term paybl payable period years yrs month mth jangka masa lama tahun durasi"]
            }
            PremiumFrequency => &["freq frek mode cara modus", "prem pay bayar bill"],
            Count => &["jumlah jml number num noof count banyak polsif", "pol peserta member lives tertanggung"],
            MortalityFactor => &["mort", "extra ekstra tambahan fact fakt mult rating load pct adj %"],
            CededShare => &["reins reas ceded cession quota", "share porsi persen pct % bagian"],
            Sex(1) => &[further_life, "sex gender kelamin jk"],
            IssueAge(1) => &[further_life, "age usia umur"],
            BirthDate(1) => &[further_life, "birth dob lahir"],
            _ => &[],
        };
        let has_one_of = |parts: &&str| parts.split(' ').any(|part| header.contains(part));
        if !parts.is_empty() && parts.iter().all(has_one_of) && header.len() < 60 {
            return true;
        }
        if matches!(self, Sex(1..) | IssueAge(1..) | BirthDate(1..)) {
            return false;
        }
        let is_close = |name: &str| {
            name.len() > 5
                && (header.starts_with(name) && self != PolicyId
                    || strsim::normalized_damerau_levenshtein(name, header) >= 0.8)
        };
        !header.is_empty()
            && header.len() < 60
            && (doubtful.split(' ').any(|name| name == header) || self.synonyms().any(is_close))
    }
}
