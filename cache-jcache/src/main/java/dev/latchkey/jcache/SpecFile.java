package dev.latchkey.jcache;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import dev.latchkey.Latchkey;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.net.MalformedURLException;
import java.net.URI;
import java.net.URL;
import java.net.URLConnection;
import java.text.Normalizer;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.regex.Pattern;
import javax.cache.CacheException;
import org.jspecify.annotations.Nullable;

/**
 * The specs in the properties file that a manager's URI names, all checked.
 *
 * @param defaults the spec for every cache
 * @param caches the specs by cache name
 */
record SpecFile(String defaults, Map<String, String> caches) {
  private static final SpecFile NONE = new SpecFile("", Map.of());
  private static final String DEFAULTS = "defaults";
  private static final String CACHES = "caches.";

  /** Java fetches a {@code file:} URL that has a host by FTP, so that counts too. */
  private static final Pattern REMOTE =
      Pattern.compile("(?i)(jar:)*(https?:|ftp:|file://(?!/|localhost/)).*");

  /** Reads the file; or returns no specs if the URI is only a name. */
  static SpecFile at(URI uri, ClassLoader classLoader) {
    try {
      URL url = locate(uri, classLoader);
      if (url == null) {
        return NONE;
      }
      if (url.getPath().endsWith("/")) {
        throw new IOException("it is a folder");
      }
      URLConnection connection = url.openConnection();
      connection.setUseCaches(false); // Or a jar would stay open.
      try (InputStream in = connection.getInputStream()) {
        return parse(decode(in.readAllBytes()));
      }
    } catch (IOException | IllegalArgumentException e) {
      throw new CacheException("Cannot read the cache settings " + uri + ": " + e.getMessage(), e);
    }
  }

  String specOf(String cache) {
    return caches.getOrDefault(composed(cache), "");
  }

  private static @Nullable URL locate(URI uri, ClassLoader classLoader) throws IOException {
    String scheme = requireNonNullElse(uri.getScheme(), "").toLowerCase(Locale.ROOT);
    String rest = uri.getSchemeSpecificPart();
    boolean meansAFile = rest.matches("(?i).*(/.*|\\.(properties|xml|conf|ya?ml|json))");
    if (scheme.isEmpty() || scheme.equals("classpath")) {
      if (scheme.isEmpty() && !meansAFile) {
        // A word without a dot could be a package's folder.
        return rest.contains(".") ? classLoader.getResource(rest) : null;
      }
      URL resource = classLoader.getResource(rest.replaceFirst("^/+", ""));
      if (resource == null) {
        throw new FileNotFoundException(
            "it is not on the class path; for a file elsewhere, give a file: URL");
      }
      return resource;
    }
    if (REMOTE.matcher(uri.toString()).matches()) {
      throw new IOException("it must be a local file, or on the class path");
    }
    try {
      return uri.toURL();
    } catch (MalformedURLException e) {
      if (meansAFile) {
        throw e;
      }
      return null;
    }
  }

  /** Bytes that are not UTF-8 do no harm in a comment, so they are refused only in a name. */
  private static String decode(byte[] bytes) {
    int mark = bytes.length < 2 ? 0 : (bytes[0] & 0xFF) << 8 | (bytes[1] & 0xFF);
    String text = new String(bytes, mark == 0xFEFF || mark == 0xFFFE ? UTF_16 : UTF_8);
    if (text.indexOf(0) >= 0) {
      throw new IllegalArgumentException("it is not text in UTF-8; save it as that");
    }
    return text.replace("\uFEFF", "")
        .replace('\u00A0', ' ')
        // Spaces after a backslash cannot be seen, and would keep the line from continuing.
        .replaceAll("(?m)[ \t]+$", "");
  }

  private static SpecFile parse(String text) throws IOException {
    if (text.stripLeading().startsWith("<")) {
      throw new IllegalArgumentException("it is XML, and Latchkey reads a properties file");
    }
    Map<String, String> specs = new HashMap<>();
    // Properties itself would keep the last of two equal keys without a word.
    new Properties() {
      private static final long serialVersionUID = 1;

      @Override
      public synchronized @Nullable Object put(Object key, Object spec) {
        check((String) key, (String) spec);
        if (specs.put(composed((String) key), (String) spec) != null) {
          throw new IllegalArgumentException("'" + key + "' is given twice");
        }
        return null;
      }
    }.load(new StringReader(text));
    String defaults = requireNonNullElse(specs.remove(DEFAULTS), "");
    Map<String, String> caches = new HashMap<>();
    specs.forEach((key, spec) -> caches.put(key.substring(CACHES.length()), spec));
    return new SpecFile(defaults, caches);
  }

  private static void check(String key, String spec) {
    if (key.indexOf('\uFFFD') >= 0) {
      throw new IllegalArgumentException("'" + key + "' is not in UTF-8; save the file as that");
    }
    if (!key.equals(DEFAULTS) && (!key.startsWith(CACHES) || key.equals(CACHES))) {
      throw new IllegalArgumentException(
          "'%s' is not a setting; write %s or %s<name>".formatted(key, DEFAULTS, CACHES));
    }
    try {
      NativeCaches.build(Latchkey.from(spec));
    } catch (IllegalArgumentException | IllegalStateException e) {
      throw new IllegalArgumentException(key + ": " + e.getMessage(), e);
    }
  }

  /** An accented letter may be saved as one character or as two. */
  private static String composed(String name) {
    return Normalizer.normalize(name, Normalizer.Form.NFC);
  }
}
