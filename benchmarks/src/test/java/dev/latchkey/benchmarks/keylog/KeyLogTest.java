package dev.latchkey.benchmarks.keylog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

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
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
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
  @ValueSource(strings = {"gzip", "xz"})
  void anArchiveIsReadWholeOrRefused(String format) throws IOException {
    byte[] first = packed(format, "a\nb\n");
    byte[] both = Bytes.concat(first, packed(format, "c\n"));
    assertThat(read("log", both)).containsExactly("a", "b", "c");
    for (int length = 3; length < both.length; length++) {
      byte[] cut = Arrays.copyOf(both, length);
      if (length != first.length) {
        assertThatThrownBy(() -> read("log", cut))
            .isInstanceOf(Refusal.class)
            .hasMessageContaining(format + " archive is");
      }
    }
    first[first.length - 6] ^= 1;
    assertThatThrownBy(() -> read("log", first)).hasMessageContaining("corrupt");
  }

  @Test
  void whatIsNotALogIsNamed() {
    assertThatThrownBy(() -> read("log", "PK\3\4...")).hasMessageContaining("zip");
    assertThatThrownBy(() -> read("log", "abcdefghijklmnop\0\0")).hasMessageContaining("not text");
    assertThatThrownBy(() -> read("log", "x".repeat(LogText.LONGEST_LINE + 1)))
        .hasMessageContaining("line 1 is longer");
  }

  private static byte[] packed(String format, String text) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (OutputStream out =
        format.equals("xz")
            ? new XZOutputStream(bytes, new LZMA2Options(0))
            : new GZIPOutputStream(bytes)) {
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
            keys::add);
    return keys;
  }
}
