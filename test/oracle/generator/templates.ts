// The grammar of scalar expressions. In a template, {name} is an expression of that sort and
// <<a~b>> is one of the alternatives. The columns are those of expressions.ts.

interface Sort {
  leaves: string[];
  templates: string[];
}

const text: Sort = {
  leaves: ["s", "s", "s", "word", "word", "r.name", "r.geo.city", "tags[1]", "attrs['a']"],
  templates: [
    "<<UPPER~LOWER~TRIM~LTRIM~RTRIM~INITCAP>>({text})",
    "REVERSE(word)",
    "TRIM(<<BOTH~LEADING~TRAILING>> <<'a'~' '~'ab'>> FROM {text})",
    "({text} || <<{text}~'-'~''>>)",
    "CONCAT({text}, <<'/'~''~'é'>>, {text})",
    "CONCAT_WS(<<','~''~word>>, {text}, {text}, 'z')",
    "<<SUBSTRING~SUBSTR>>({text}, {small}<<~, 0~, 2~, ABS(n)>>)",
    "SUBSTRING({text} FROM {small}<<~ FOR 3>>)",
    "<<LEFT~RIGHT>>({text}, {small})",
    "<<LPAD~RPAD>>(word, {small}, <<'*'~'xy'~''>>)",
    "REPLACE({text}, <<'a'~'ab'~' '~'.'>>, <<''~'$1'~word>>)",
    "REPEAT({text}, <<0~2~ABS(n)>>)",
    "OVERLAY(word PLACING <<'XY'~''>> FROM <<1~2~9>><<~ FOR 1>>)",
    "SPLIT_INDEX({text}, <<','~' '~'.'~'ab'>>, {small})",
    "REGEXP_REPLACE({text}, <<'[aeiou]'~'\\s+'~'^.'~'\\d'>>, <<''~'_'>>)",
    "REGEXP_EXTRACT({text}, <<'([a-z]+)(\\d*)'~'(\\w)(\\w)'>>, <<0~1~2>>)",
    "<<MD5~SHA1~SHA256~TO_BASE64>>({text})",
    "CHR(<<65~97>> + ABS(n))",
    "<<COALESCE~IFNULL~NULLIF>>({text}, <<{text}~'none'~''~'ab'>>)",
    "<<GREATEST~LEAST>>(word, <<r.name~attrs['a']>>)",
    "CASE WHEN {boolean} THEN <<'yes'~{text}>> WHEN {boolean} THEN 'perhaps' <<ELSE 'no' ~>>END",
    "CASE n WHEN 0 THEN 'zero' WHEN 1 THEN 'one' <<ELSE 'several' ~ELSE word ~>>END",
    "IF({boolean}, <<'high'~{text}>>, <<'low'~'enormous'~{text}>>)",
    "CAST(<<{number}~{number}~{boolean}~{timestamp}~{date}~CAST(at3 AS TIME)>> AS STRING)",
    "CAST(word AS <<VARCHAR(3)~CHAR(4)~VARCHAR>>)",
    "DATE_FORMAT({timestamp}, <<'yyyy-MM-dd'~'yyyyMMddHHmmss'~'HH:mm:ss.SSS'~'yy/M/d h:mm a'~'EEE, dd MMM yyyy'>>)",
    "FROM_UNIXTIME(epoch_s<<~, 'yyyy-MM-dd HH'>>)",
    "JSON_VALUE(doc, <<'$.a'~'$.b.c'~'$.list[1]'~'lax $.missing'~'$.b'~'strict $.a'>>)",
    "JSON_VALUE(doc, <<'lax $.a'~'strict $.b.c'>> DEFAULT 'empty' ON EMPTY DEFAULT 'error' ON ERROR)",
    "<<tags[2]~tags[9]~attrs['missing']~attrs[word]>>",
  ],
};

const boolean: Sort = {
  leaves: ["flag", "(n > 1)", "(i < 0)", "(word = 'ab')"],
  templates: [
    "({number} <<=~<>~<~<=~>~>= >> {number})",
    "({text} <<=~<>~<~>= >> <<word~'ab'~'b'>>)",
    "({timestamp} <<=~<~>= >> <<{timestamp}~TIMESTAMP '2024-02-29 12:00:00'>>)",
    "({date} <<=~<~>= >> <<{date}~DATE '2024-02-29'>>)",
    "({boolean} <<AND~OR~=>> {boolean})",
    "(NOT {boolean})",
    "({boolean} IS <<~NOT >><<TRUE~FALSE~UNKNOWN>>)",
    "(<<{text}~{number}~{timestamp}~r~tags>> IS <<~NOT >>NULL)",
    "(<<n~ti~i>> IS <<~NOT >>DISTINCT FROM <<n~si~2>>)",
    "({text} IS <<~NOT >>DISTINCT FROM {text})",
    "(<<n~ti~bi~m1>> <<~NOT >>IN (0, 1, <<2~-3~si~NULL>>))",
    "({text} <<~NOT >>IN ('ab', 'tea', <<''~'a longer one'~word>>))",
    "({number} <<~NOT >>BETWEEN <<0~-10~-0.5~n>> AND <<100~2.5~bi>>)",
    "(n BETWEEN SYMMETRIC 3 AND ti)",
    "({text} <<~NOT >>LIKE <<'a%'~'%a'~'%b%'~'_b%'~'%'~''~'%.%'~'__'~'%!%%' ESCAPE '!'~'%!_%' ESCAPE '!'>>)",
    "({text} SIMILAR TO <<'[a-z]+'~'(ab|tea)%'>>)",
    "REGEXP({text}, <<'^a'~'\\d+'~'b$'>>)",
    "<<STARTSWITH~ENDSWITH>>({text}, <<'a'~''~word>>)",
    "<<IS_DIGIT~IS_DECIMAL~IS_ALPHA>>(numeral)",
    "TRY_CAST(numeral AS BOOLEAN)",
    "CAST(<<n~ti>> AS BOOLEAN)",
    "JSON_EXISTS(doc, <<'$.a'~'$.b.c'>>)",
    "ARRAY_CONTAINS(tags, 'ab')",
  ],
};

const timestamp: Sort = {
  leaves: ["at3", "at3", "at0", "CAST(ts AS TIMESTAMP(3))"],
  templates: [
    "({timestamp} <<+~->> INTERVAL <<'90' MINUTE~'1' DAY~'1.5' SECOND~'1' MONTH~'1' YEAR~'1 02:30' DAY TO MINUTE>>)",
    "TIMESTAMPADD(<<SECOND~MINUTE~HOUR~DAY~WEEK~MONTH~YEAR>>, {small}, {timestamp})",
    "<<FLOOR~FLOOR~CEIL>>({timestamp} TO <<SECOND~MINUTE~HOUR~DAY~MONTH~YEAR>>)",
    "CAST(<<{timestamp}~{date}>> AS TIMESTAMP(<<0~1~3>>))",
    "CAST(TO_TIMESTAMP_LTZ(<<epoch_s, 0~epoch_s * 1000 + n, 3>>) AS TIMESTAMP(3))",
    "TO_TIMESTAMP(<<when_text~when_text, 'yyyy-MM-dd HH:mm:ss'~FROM_UNIXTIME(epoch_s)>>)",
    "TRY_CAST(when_text AS TIMESTAMP(3))",
    "<<COALESCE~GREATEST~LEAST>>({timestamp}, {timestamp})",
    "CASE WHEN {boolean} THEN {timestamp} ELSE {timestamp} END",
  ],
};

const date: Sort = {
  leaves: ["on_day", "CAST(at3 AS DATE)"],
  templates: [
    "CAST({timestamp} AS DATE)",
    "({date} <<+~->> INTERVAL <<'1' DAY~'30' DAY~'1' MONTH~'1' YEAR>>)",
    "TO_DATE(DATE_FORMAT({timestamp}, 'yyyy-MM-dd'))",
    "TRY_CAST(when_text AS DATE)",
    "FLOOR({date} TO <<MONTH~YEAR>>)",
    "COALESCE({date}, DATE '2000-01-01')",
  ],
};

/** Results that nothing is built on: their magnitude is not tracked, or their last bit may differ between runtimes. */
const final: Sort = {
  leaves: [],
  templates: [
    "<<CHAR_LENGTH~CHARACTER_LENGTH>>({text})",
    "ASCII(word)",
    "POSITION(<<'a'~''~word>> IN {text})",
    "<<LOCATE('a', {text})~LOCATE('b', {text}, 2)~INSTR({text}, 'a')>>",
    "<<YEAR~QUARTER~MONTH~WEEK~DAYOFYEAR~DAYOFMONTH~DAYOFWEEK>>(<<{timestamp}~{date}>>)",
    "<<HOUR~MINUTE~SECOND>>({timestamp})",
    "EXTRACT(<<YEAR~MONTH~DAY~HOUR~MINUTE~SECOND~MILLISECOND~DOW~DOY~EPOCH>> FROM {timestamp})",
    "TIMESTAMPDIFF(<<MINUTE~HOUR~DAY~MONTH~YEAR>>, {timestamp}, {timestamp})",
    "TIMESTAMPDIFF(SECOND, at3, at0)",
    "TIMESTAMPDIFF(<<DAY~MONTH>>, {date}, {date})",
    "UNIX_TIMESTAMP(DATE_FORMAT({timestamp}, 'yyyy-MM-dd HH:mm:ss'))",
    "<<TO_TIMESTAMP_LTZ(epoch_s, 0)~CAST(at3 AS TIMESTAMP_LTZ(3))~CAST(at0 AS TIME)>>",
    "TRY_CAST(numeral AS <<TINYINT~INT~BIGINT~DOUBLE~FLOAT~DECIMAL(6, 2)~DECIMAL(20, 0)>>)",
    "TRY_CAST(numeral AS <<INT~DOUBLE~DECIMAL(10, 3)>>)",
    "CAST({boolean} AS <<INT~BIGINT>>)",
    "<<SQRT~LN~LOG10~LOG2~ATAN~DEGREES~RADIANS>>({number})",
    "<<EXP~SIN~COS~TAN~TANH>>(<<n~ti~f>>)",
    "<<POWER({column}, <<2~0.5~n>>)~LOG(2, {column})~ATAN2(i, d)~PI() * {column}>>",
    "MOD(<<m1~m2>>, <<3~0.7~NULLIF(n, 0)>>)",
    "<<CARDINALITY(tags)~CARDINALITY(attrs)~scores[1] + scores[2]~r.score * 2~r.geo~tags~attrs>>",
    "JSON_VALUE(doc, '$.n' RETURNING INTEGER<<~ DEFAULT -1 ON EMPTY>>)",
  ],
};

const small: Sort = { leaves: ["n", "n", "-2", "-1", "0", "1", "2", "3", "7"], templates: [] };

export const SORTS: Record<string, Sort> = { text, boolean, timestamp, date, final, small };
