package dev.latchkey.benchmarks.moving;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import com.github.benmanes.caffeine.cache.Caffeine;
import dev.latchkey.Latchkey;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.net.MalformedURLException;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongSupplier;
import javax.tools.ToolProvider;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One service passes one test on both libraries, with only its imports and a name changed. */
@Timeout(120)
class MovingTest {
  private static final Path SOURCE =
      Path.of("src/test/java", PriceService.class.getName().replace('.', '/') + ".java");

  private final AtomicLong nanos = new AtomicLong();
  private final List<String> evictions = new CopyOnWriteArrayList<>();
  private final List<Set<String>> queries = new ArrayList<>();
  private CompletableFuture<Map<String, Integer>> answer = new CompletableFuture<>();

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(classes = {Caffeine.class, Latchkey.class})
  void serviceBehavesTheSame(Class<?> library) throws Exception {
    String source = Files.readString(SOURCE);
    if (library == Latchkey.class) {
      source =
          source
              .replaceAll("com\\.github\\.benmanes\\.caffeine\\.cache(\\.stats)?", "dev.latchkey")
              .replace("Caffeine", "Latchkey");
    }
    compile(source, library);
    try (URLClassLoader loader = new CompiledFirst(folder)) {
      Class<?> type = loader.loadClass(PriceService.class.getName());
      assertThat(type.getDeclaredField("prices").getType().getPackage())
          .isEqualTo(library.getPackage());
      Prices service = start(type);
      sharesLoadsAndExpires(service);
      writesBeatLoadsAndFailuresAreNotKept(service);
      forgetsVisitsThatNobodyHolds(service);
    }
  }

  private void sharesLoadsAndExpires(Prices service) {
    CompletableFuture<Integer> first = service.price(this, "tea");
    CompletableFuture<Integer> second = service.price(this, "tea");
    first.cancel(true);
    answer.complete(Map.of("tea", 30));
    assertThat(second).isCompletedWithValue(30);

    nanos.addAndGet(MINUTES.toNanos(6));
    answer = completedFuture(Map.of("milk", 10));
    assertThat(service.prices(List.of("tea", "milk", "unknown")))
        .isCompletedWithValue(Map.of("tea", 30, "milk", 10));
    assertThat(queries).containsExactly(Set.of("tea"), Set.of("milk", "unknown"));
    assertThat(service.oldestProducts(2)).containsExactly("tea", "milk");

    nanos.addAndGet(MINUTES.toNanos(6));
    service.tidy();
    assertThat(evictions).containsExactly("tea=30 EXPIRED");
    assertThat(service.price(this, "milk")).isCompletedWithValue(10);
    assertThat(service.statistics()).endsWith("1 gone");
  }

  private void writesBeatLoadsAndFailuresAreNotKept(Prices service) {
    answer = CompletableFuture.failedFuture(new IllegalStateException("outage"));
    assertThat(service.price(this, "tea")).isCompletedExceptionally();

    answer = new CompletableFuture<>();
    assertThat(service.price(this, "tea")).isNotDone();
    CompletableFuture<Integer> decided = new CompletableFuture<>();
    service.reprice("tea", decided);
    service.raise("tea", 2);
    decided.complete(40);
    answer.complete(Map.of("tea", 30));
    assertThat(service.price(this, "tea")).isCompletedWithValue(42);
  }

  private void forgetsVisitsThatNobodyHolds(Prices service) {
    evictions.clear();
    List<String> visit = new ArrayList<>();
    List<String> equalVisit = new ArrayList<>();
    service.grantDiscount(visit, 2);
    service.grantDiscount(new Object(), 5);
    assertThat(service.price(equalVisit, "tea")).isCompletedWithValue(42);
    while (evictions.isEmpty() && !Thread.currentThread().isInterrupted()) {
      System.gc();
      service.tidy();
    }
    assertThat(evictions).containsExactly("null=5 true");
    assertThat(service.price(visit, "tea")).isCompletedWithValue(40);
    assertThat(service.price(equalVisit, "tea")).isCompletedWithValue(42);
  }

  private Prices start(Class<?> type) throws ReflectiveOperationException {
    Function<Set<String>, CompletableFuture<Map<String, Integer>>> source =
        products -> {
          queries.add(Set.copyOf(products));
          return answer;
        };
    LongSupplier clock = nanos::get;
    Consumer<String> listener = evictions::add;
    return (Prices)
        type.getConstructors()[0].newInstance(
            "maximumSize=1_000, expireAfterWrite=10m, recordStats", source, clock, listener);
  }

  /** Compiles against this library alone. */
  private void compile(String source, Class<?> library) throws Exception {
    Path file = Files.writeString(folder.resolve(SOURCE.getFileName()), source);
    String path =
        String.join(File.pathSeparator, home(library), home(Prices.class), home(Nullable.class));
    ByteArrayOutputStream messages = new ByteArrayOutputStream();
    String[] arguments = {"-proc:none", "-cp", path, "-d", folder.toString(), file.toString()};
    int status = ToolProvider.getSystemJavaCompiler().run(null, messages, messages, arguments);
    assertThat(status).as(messages.toString(UTF_8)).isZero();
  }

  private static String home(Class<?> type) throws URISyntaxException {
    return Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI()).toString();
  }

  /** Prefers the service that was just compiled to the one that was compiled with this test. */
  private static final class CompiledFirst extends URLClassLoader {
    CompiledFirst(Path folder) throws MalformedURLException {
      super(new URL[] {folder.toUri().toURL()}, MovingTest.class.getClassLoader());
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
      if (!name.equals(PriceService.class.getName())) {
        return super.loadClass(name, resolve);
      }
      Class<?> loaded = findLoadedClass(name);
      return loaded != null ? loaded : findClass(name);
    }
  }
}
