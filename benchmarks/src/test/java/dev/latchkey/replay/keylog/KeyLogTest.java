package dev.latchkey.replay.keylog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.ZstdOutputStream;
import com.google.common.primitives.Bytes;
import dev.latchkey.benchmarks.cli.Refusal;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.tukaani.xz.LZMA2Options;
import org.tukaani.xz.XZOutputStream;
import picocli.CommandLine;

class KeyLogTest {
  @TempDir Path folder;
  private List<String> notes;

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void aByteOrderMarkSetsTheEncoding(String charset) throws IOException {
    assertThat(read("log", "\uFEFFé\r\n日本\r\né\r\n".getBytes(Charset.forName(charset))))
        .containsExactly("é", "日本", "é");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-16LE", "UTF-16BE"})
  void utf16NeedsNoMark(String charset) throws IOException {
    assertThat(read("log", "a\nb\n".getBytes(Charset.forName(charset)))).containsExactly("a", "b");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "a b\nc\na b",
        "a b\rc\ra b\r",
        "\n\na b \n \t\n c\u00A0\n\uFEFFa b\n\u001A",
        "key\na b\nc\na b"
      })
  void lineEndsBlanksAndHeadersChangeNoKey(String text) throws IOException {
    assertThat(read("log", text)).containsExactly("a b", "c", "a b");
  }

  @Test
  void aGuessedHeaderIsReportedAndCanBeKept() throws IOException {
    assertThat(read("log", "product\n1\n2")).containsExactly("1", "2");
    assertThat(notes).singleElement().asString().contains("\"product\"", "--no-header");
    assertThat(read("log", "product\n1\n2", "--no-header")).containsExactly("product", "1", "2");
    assertThat(read("log", "fruit\napple\npear")).hasSize(3);
    assertThat(read("log", "fruit\napple\npear", "--header")).containsExactly("apple", "pear");
    assertThat(read("log", "key\n1\nkey")).hasSize(3);
  }

  @Test
  void aLegacyEncodingIsRefusedWithItsLineUntilItIsNamed() throws IOException {
    byte[] bytes = "a\r\nb\r\ncafé\r\n".getBytes(Charset.forName("windows-1252"));
    assertThatThrownBy(() -> read("log", bytes)).hasMessageContainingAll("line 3", "--encoding");
    assertThat(read("log", bytes, "--encoding=windows-1252")).endsWith("café");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "time,key\n1,\"a,b\"\n2,c\n",
        "time;Key\n1;a,b\n2;c",
        "time\tkey\n1\ta,b\n\t\n2\tc\t\t\n",
        "Request,Request\ntime,key\n1,\"a,b\"\n2,c\n",
        "sep=;\ntime;key\n1;a,b\n2;c\n",
        "Requests in May\n\ntime,key\n1, \"a,b\"\n2,c\n",
        "Requests in May,\ntime,key\n1,\"a,b\"\ntime,key\n2,c\n3,\n"
      })
  void aColumnIsFoundByNameOrNumberInEveryDialect(String text) throws IOException {
    assertThat(read("log", text, "--column=key")).containsExactly("a,b", "c");
    assertThat(read("log", text, "--column=2")).containsExactly("a,b", "c");
  }

  @Test
  void aCsvWithoutHeaderKeepsItsFirstRow() throws IOException {
    assertThat(read("log.csv", "1,a\n2,b\n", "--column=2")).containsExactly("a", "b");
    assertThat(read("log.csv", "n/a,a,5,6\n2,b,7,8\n", "--column=2")).containsExactly("a", "b");
    assertThat(read("log.csv", "key,2024,2025\na,1,2\n", "--column=1")).containsExactly("a");
  }

  @Test
  void anUnclearColumnIsRefusedWithTheChoices() {
    String text = "time,key,key\n1,a,b\n";
    for (String[] options :
        new String[][] {{}, {"--column=user"}, {"--column=4"}, {"--column=0"}, {"--column=key"}}) {
      assertThatThrownBy(() -> read("log.csv", text, options))
          .isInstanceOf(Refusal.class)
          .hasMessageContaining("1 \"time\", 2 \"key\"");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"3", "3,x,y", "3,\"x"})
  void aBrokenCsvRowIsRefusedWithItsLine(String row) {
    assertThatThrownBy(() -> read("log", "time,key\n1,a\n2,b\n" + row + "\n4,c\n", "--column=key"))
        .isInstanceOf(Refusal.class)
        .hasMessageContaining("line 4");
  }

  @ParameterizedTest
  @ValueSource(strings = {"gzip", "xz", "zstd"})
  void anArchiveIsReadWholeOrRefused(String format) throws IOException {
    byte[] first = packed(format, "a\nb\n");
    byte[] both = Bytes.concat(first, packed(format, "c\n"));
    assertThat(read("log", both)).containsExactly("a", "b", "c");
    for (int length = 4; length < both.length; length++) {
      byte[] cut = Arrays.copyOf(both, length);
      if (length != first.length) {
        assertThatThrownBy(() -> read("log", cut))
            .isInstanceOf(Refusal.class)
            .hasMessageContaining(format + " archive is");
      }
    }
    first[first.length - (format.equals("zstd") ? 2 : 6)] ^= 1;
    assertThatThrownBy(() -> read("log", first)).hasMessageContaining("corrupt");
  }

  @Test
  void whatIsNotALogIsNamed() {
    assertThatThrownBy(() -> read("log", "PK\3\4...")).hasMessageContaining("zip");
    assertThatThrownBy(() -> read("log", "abcdefghijklmnop\0\0")).hasMessageContaining("not text");
    assertThatThrownBy(() -> read("log", "x".repeat(LogText.LONGEST_LINE + 1)))
        .hasMessageContaining("line 1 is longer");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "# made today\n#by a script\nx\n# rotated\ny\n",
        "name\n------\n x\n y\n(2 rows)\n\nTime: 1.2 ms\n",
        "+------+\n| name |\n+------+\n| x    |\n| y    |\n+------+\n2 rows in set (0.01 sec)\n",
        "key\nx\ny\n(2 rows)\n",
        "{\"name\": \"x\"}\n{\"name\": \"y\"}\n"
      })
  void whatToolsPrintAroundTheKeysIsNoKey(String text) throws IOException {
    assertThat(read("log", text)).containsExactly("x", "y");
  }

  @Test
  void keysThatLookLikeSomethingElseCanBeKept() throws IOException {
    assertThat(read("log", "#fff\nred\n#000\n")).containsExactly("#fff", "red", "#000");
    assertThat(read("log", "a\n# b\n(2 rows)\n", "--format=lines")).hasSize(3);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "op,name,size\nget,a b,10\nput,c,20\n# rotated\nGET,d,30\n",
        " op  | name | size\n-----+------+-----\n get | a b  |   10\n put | c    |   20\n get | d    |   30\n(3 rows)\n",
        "op   name  size\n---  ----  ----\nget  a b   10\nput  c     20\nget  d     30\n",
        "#Version: 1.0\n#Fields: op name size\nget \"a b\" 10\nput c 20\nget d 30\n",
        "{\"op\":\"get\",\"name\":\"a b\",\"size\":10}\n{\"op\":\"put\"}\n{\"size\":\"30\",\"name\":\"d\",\"op\":\"get\"}\n"
      })
  void everyFormatWithColumnsFiltersAndWeighs(String text) throws IOException {
    assertThat(read("log", text, "--column=name", "--where=op=get", "--weight-column=size"))
        .containsExactly("a b weighs 10", "d weighs 30");
    assertThatThrownBy(() -> read("log", text, "--column=name", "--where=op=read"))
        .hasMessageContainingAll("matches no row", "\"put\"");
    assertThatThrownBy(() -> read("log", text, "--column=name", "--where=verb=get"))
        .hasMessageContainingAll("\"verb\"", "\"size\"");
    assertThatThrownBy(() -> read("log", text, "--column=name", "--weight-column=op"))
        .hasMessageContaining("has the weight \"get\"");
  }

  @ParameterizedTest
  @ValueSource(strings = {"560", "560.00", "5.60E+02", "5,60E+02", "5.6e2", "56E+001"})
  void aWeightMayBeWrittenAsASpreadsheetDoes(String weight) throws IOException {
    assertThat(read("log.csv", "id;size\na;" + weight, "--column=id", "--weight-column=size"))
        .containsExactly("a weighs 560");
  }

  @ParameterizedTest
  @ValueSource(strings = {"5.65E+01", "2.15E+09", "1E+999", "-5.60E+02", "5.600", "2147483648"})
  void aWeightThatIsNoWholeNumberInRangeIsRefused(String weight) {
    assertThatThrownBy(
            () -> read("log.csv", "id;size\na;" + weight, "--column=id", "--weight-column=size"))
        .hasMessageContainingAll("line 2", weight);
  }

  @Test
  void conditionsOnOneColumnAreAlternatives() throws IOException {
    assertThat(
            read(
                "log",
                "a,get,1\nb,gets,1\nc,set,1\nd,get,2\n",
                "--column=1",
                "--where=2=get",
                "--where=2=gets",
                "--where=3=1"))
        .containsExactly("a", "b");
  }

  @Test
  void spacesMayAlignTheColumns() throws IOException {
    assertThat(read("log", "  9 a   slow\n 10\tbb  very slow\n", "--delimiter=space", "--column=2"))
        .containsExactly("a", "bb");
    assertThatThrownBy(
            () -> read("log", "n key\n1 a\n2 b c\n3 d\n", "--delimiter=space", "--column=key"))
        .hasMessageContaining("line 3");
  }

  @Test
  void anAccessLogGivesItsRequests() throws IOException {
    String text =
        """
      ::1 - - [01/May/2025:08:00:00 +0200] "GET /a?page=2 HTTP/2.0" 200 70 "-" "An \\"odd\\" agent"
      ::1 - - [01/May/2025:08:00:01 +0200] "-" 408 -
      site:443 ::1 - jo [01/May/2025:08:00:02 +0200] "POST /b HTTP/1.1" 204 -
      """;
    assertThat(read("log", text)).containsExactly("/a?page=2", "/b");
    assertThat(notes).anyMatch(note -> note.contains("--where method=GET"));
    assertThat(read("log", text, "--where=method=GET", "--column=path", "--weight-column=bytes"))
        .containsExactly("/a weighs 70");
    assertThatThrownBy(() -> read("log", text + "::1 - - [01/M")).hasMessageContaining("line 4");
  }

  @Test
  void aRedisMonitorGivesTheKeysThatAreRead() throws IOException {
    String text =
        """
      OK
      1.5 [0 [::1]:4000] "MGET" "a b" "c\\"d"
      1.6 [0 lua] "del" "e"
      1.7 [2 unix:/run/redis] "hget" "f" "field"
      """;
    assertThat(read("log", text)).containsExactly("a b", "c\\\"d", "[2] f");
    assertThat(read("log", text, "--where=db=2")).hasSize(1);
    assertThatThrownBy(() -> read("log", text + "1.8 [0 lua] \"get\" \"g"))
        .hasMessageContaining("line 5");
  }

  @Test
  void aJsonFieldMayBeNestedOrMissing() throws IOException {
    String text =
        "{\"http\":{\"id\":9007199254740993}}\n{\"event\":\"start\"}\n{\"http.id\":\"x\"}\n";
    assertThat(read("log", text, "--column=http.id")).containsExactly("9007199254740993", "x");
    assertThatThrownBy(() -> read("log", text + "{\"http\":", "--column=http.id"))
        .hasMessageContaining("line 4");
    assertThatThrownBy(() -> read("log", "[\n{\"id\": 1}\n]")).hasMessageContaining("jq -c '.[]'");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
    key/a,1/b,2 | --column=key | --format lines --header | a,1
    key/a,1/b,2 | --column=1 | --format lines --header | a,1
    2025-05-01T08:00:00Z a/2025-05-01T08:00:01Z b | --encoding=UTF-8 | --delimiter space --column N | a
    2025-05-01T08:00:00Z;a/2025-05-01T08:00:01Z;b | --encoding=UTF-8 | --column N | a
    {"a":1,"b":2} | --encoding=UTF-8 | --format lines | {"a":1,"b":2}
    """)
  void theAdviceForAnAmbiguousLogWorks(String lines, String option, String advice, String key)
      throws IOException {
    String text = lines.replace('/', '\n');
    assertThatThrownBy(() -> read("log", text, option)).hasMessageContaining(advice);
    assertThat(read("log", text, advice.replace("N", "2").split(" "))).startsWith(key);
  }

  @Test
  void binaryNumbersAreCalledBinary() {
    byte[] random = new byte[400];
    new Random(1).nextBytes(random);
    assertThatThrownBy(() -> read("log", random)).hasMessageContaining("binary");
    assertThatThrownBy(() -> read("log", new byte[] {0, 0, 0, 7, 0, 0, 0, 8}))
        .hasMessageContaining("binary");
  }

  @ParameterizedTest
  @ValueSource(strings = {"\n", " \r\n", ",,\n", "\uFEFF"})
  void endlessBlankLinesAreRefused(String blank) {
    assertThatThrownBy(() -> read("log", blank.repeat(LogText.LONGEST_LINE + 1)))
        .hasMessageContaining("blank lines");
  }

  private static byte[] packed(String format, String text) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (OutputStream out =
        switch (format) {
          case "zstd" -> new ZstdOutputStream(bytes).setChecksum(true);
          case "xz" -> new XZOutputStream(bytes, new LZMA2Options(0));
          default -> new GZIPOutputStream(bytes);
        }) {
      out.write(text.getBytes(UTF_8));
    }
    return bytes.toByteArray();
  }

  private List<String> read(String name, String text, String... options) throws IOException {
    return read(name, text.getBytes(UTF_8), options);
  }

  private List<String> read(String name, byte[] bytes, String... options) throws IOException {
    List<String> keys = new ArrayList<>();
    notes =
        KeyLog.read(
                Files.write(folder.resolve(name), bytes),
                CommandLine.populateCommand(new LogOptions(), options),
                (key, weight) -> keys.add(weight == 1 ? key : key + " weighs " + weight))
            .notes();
    return keys;
  }
}
