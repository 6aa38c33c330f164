package dev.latchkey.jcache;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import java.util.stream.Stream;
import javax.cache.Cache;
import javax.cache.CacheException;
import javax.cache.CacheManager;
import javax.cache.configuration.MutableConfiguration;
import javax.cache.expiry.CreatedExpiryPolicy;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class SpecFileTest extends Fixture {
  private static final String SAMPLE =
      """
      defaults = maximumSize=100, expireAfterWrite=10m
      # The best sellers.
      caches.com.shop.Café = maximumSize=5, \\
          expireAfterAccess=1m
      """;

  @TempDir Path folder;

  private URI save(byte[] content) throws IOException {
    return Files.write(folder.resolve("my caches.properties"), content).toUri();
  }

  private CacheManager open(String text) throws IOException {
    return provider.getCacheManager(save(text.getBytes(UTF_8)), null);
  }

  private static void assertSample(CacheManager opened) {
    Cache<?, ?> named = opened.createCache("com.shop.Café", new MutableConfiguration<>());
    Cache<?, ?> other = opened.createCache("com.shop", new MutableConfiguration<>());
    assertThat(List.of(maximum(named), maximum(other))).containsExactly(5L, 100L);
    assertThat(latchkey(named).policy().expireAfterAccess()).isPresent();
    assertThat(latchkey(named).policy().expireAfterWrite().orElseThrow().getExpiresAfter())
        .isEqualTo(Duration.ofMinutes(10));
  }

  static Stream<byte[]> savedForms() {
    return Stream.of(
        SAMPLE.getBytes(UTF_8),
        ("\uFEFF" + SAMPLE).getBytes(UTF_8),
        ("\uFEFF" + SAMPLE).getBytes(Charset.forName("UTF-16LE")),
        ("\uFEFF" + SAMPLE).getBytes(Charset.forName("UTF-16BE")),
        SAMPLE.replace("\n", " \t\r\n").getBytes(UTF_8),
        SAMPLE.replace("\n", "\r").getBytes(UTF_8),
        SAMPLE.replace(" ", "\u00A0").getBytes(UTF_8),
        SAMPLE.replace("é", "e\u0301").getBytes(UTF_8),
        SAMPLE
            .replace("é", "\\u00e9")
            .replace("best", "très")
            .getBytes(Charset.forName("ISO-8859-1")));
  }

  @ParameterizedTest
  @MethodSource("savedForms")
  void fileWorksHoweverItWasSaved(byte[] content) throws IOException {
    assertSample(provider.getCacheManager(save(content), null));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "a/caches.properties",
        "classpath:/a/caches.properties",
        "jar:%s!/a/caches.properties"
      })
  void fileMayBeInAJar(String location) throws IOException {
    Path jar = folder.resolve("application.jar");
    try (var out = new JarOutputStream(Files.newOutputStream(jar))) {
      out.putNextEntry(new JarEntry("a/caches.properties"));
      out.write(SAMPLE.getBytes(UTF_8));
    }
    try (var loader = new URLClassLoader(new URL[] {jar.toUri().toURL()})) {
      assertSample(provider.getCacheManager(URI.create(location.formatted(jar.toUri())), loader));
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "missing.properties",
        "ehcache.xml",
        "classpath:missing",
        "file:/missing/caches.properties",
        "jar:file:/missing.jar!/caches.properties",
        "vfs:/content/caches.properties"
      })
  void fileThatCannotBeReadIsNamed(String uri) {
    assertThatThrownBy(() -> provider.getCacheManager(URI.create(uri), null))
        .isInstanceOf(CacheException.class)
        .hasMessageContaining(uri);
  }

  @ParameterizedTest
  @ValueSource(strings = {"http://%s/caches.properties", "jar:http://%s/a.jar!/caches.properties"})
  void fileIsNotFetchedFromAServer(String uri) throws IOException {
    try (var server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      URI remote = URI.create(uri.formatted("127.0.0.1:" + server.getLocalPort()));

      assertThatThrownBy(() -> provider.getCacheManager(remote, null))
          .hasMessageContainingAll(remote.toString(), "must be a local file");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          default=maximumSize=1           | 'default' is not a setting
          com.shop.Product=maximumSize=1  | write defaults or caches.<name>
          caches.a=maximumSise=1          | caches.a: Bad option 'maximumSise=1'
          caches.a.maximumSize=1          | caches.a.maximumSize: Bad option '1'
          defaults=expireAfterWrite=10    | defaults: Bad option 'expireAfterWrite=10'
          defaults=maximumWeight=10       | needs a weigher
          caches.a=;caches.a=             | 'caches.a' is given twice
          <?xml version='1.0'?>           | it is XML
          """)
  void badSettingIsNamedWithItsFile(String lines, String message) {
    assertThatThrownBy(() -> open(lines.replace(';', '\n')))
        .isInstanceOf(CacheException.class)
        .hasMessageContainingAll("caches.properties", message);
  }

  @ParameterizedTest
  @ValueSource(strings = {"ISO-8859-1", "UTF-16LE"})
  void encodingThatWouldHaveToBeGuessedIsRefused(String encoding) throws IOException {
    URI uri = save(SAMPLE.getBytes(Charset.forName(encoding)));

    assertThatThrownBy(() -> provider.getCacheManager(uri, null)).hasMessageContaining("UTF-8");
  }

  @Test
  void codeWinsOverTheDefaultsAndMustAgreeWithTheCachesOwnLine() throws IOException {
    CacheManager opened = open(SAMPLE);
    var own =
        strings()
            .setSpec("maximumSize=7")
            .setExpiryPolicyFactory(
                CreatedExpiryPolicy.factoryOf(javax.cache.expiry.Duration.ONE_DAY));

    var cache = opened.createCache("other", own);

    assertThat(maximum(cache)).isEqualTo(7);
    assertThat(latchkey(cache).policy().expireAfterWrite()).isEmpty();
    assertThatThrownBy(() -> opened.createCache("com.shop.Café", own))
        .hasMessageContainingAll("com.shop.Café", "settings file", "maximumSize");
  }

  @Test
  void resourceIsReadWhateverItsEndingAndAFolderIsNot() throws IOException {
    Files.writeString(folder.resolve("caches.cfg"), SAMPLE);
    Path empty = Files.createDirectory(folder.resolve("shop"));
    try (var loader = new URLClassLoader(new URL[] {folder.toUri().toURL()})) {
      assertSample(provider.getCacheManager(URI.create("caches.cfg"), loader));
      assertThat(provider.getCacheManager(URI.create("shop"), loader).isClosed()).isFalse();
    }
    assertThatThrownBy(() -> provider.getCacheManager(empty.toUri(), null))
        .hasMessageContainingAll("shop", "folder");
  }
}
