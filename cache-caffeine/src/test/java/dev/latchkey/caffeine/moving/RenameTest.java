package dev.latchkey.caffeine.moving;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Latchkey;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.PrintStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.tools.ToolProvider;
import kotlin.Unit;
import org.jetbrains.kotlin.cli.common.ExitCode;
import org.jetbrains.kotlin.cli.jvm.K2JVMCompiler;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Runs the manual's command on programs written for Caffeine, then runs them without Caffeine. */
@Timeout(600)
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "The command needs a POSIX shell")
class RenameTest {
  private static final Path MANUAL = Path.of("../docs/moving-from-caffeine.md");

  private final ByteArrayOutputStream messages = new ByteArrayOutputStream();
  private final List<Path> libraries = new ArrayList<>();

  @TempDir Path project;
  @TempDir Path classes;

  @BeforeEach
  void findLibraries() throws Exception {
    for (Class<?> type : List.of(Latchkey.class, Nullable.class, Unit.class)) {
      libraries.add(Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI()));
    }
  }

  @Test
  void javaProgramCompilesAndBehavesTheSame() throws Exception {
    Path source = moved("java", JavaProgram.class, ".java");

    String[] arguments = {"-proc:none", "-cp", classPath(), "-d", "" + classes, "" + source};
    int status = ToolProvider.getSystemJavaCompiler().run(null, messages, messages, arguments);

    assertThat(status).as(messages.toString(UTF_8)).isZero();
    assertThat(run(JavaProgram.class)).isEqualTo(new JavaProgram().get());
  }

  @Test
  void kotlinProgramCompilesAndBehavesTheSame() throws Exception {
    Path source = moved("kotlin", KotlinProgram.class, ".kt");

    String[] arguments = {
      "-Werror",
      "-no-stdlib",
      "-jvm-target",
      "17",
      "-cp",
      classPath(),
      "-d",
      "" + classes,
      "" + source
    };
    ExitCode status = new K2JVMCompiler().exec(new PrintStream(messages, true, UTF_8), arguments);

    assertThat(status).as(messages.toString(UTF_8)).isEqualTo(ExitCode.OK);
    assertThat(run(KotlinProgram.class)).isEqualTo(new KotlinProgram().get());
  }

  @Test
  void commandChangesNothingElse() throws Exception {
    String user = "import com.github.benmanes.caffeine.cache.*;\r\n// café\r\nCaffeine b;";
    String stranger = "enum Ingredient { Caffeine }";
    Files.writeString(project.resolve("User.java"), user, ISO_8859_1);
    Files.writeString(project.resolve("notes.txt"), user);
    Files.writeString(project.resolve("Ingredient.java"), stranger);

    rename();

    assertThat(project.resolve("User.java"))
        .content(ISO_8859_1)
        .isEqualTo("import dev.latchkey.*;\r\n// café\r\nLatchkey b;");
    assertThat(project.resolve("notes.txt")).content(UTF_8).isEqualTo(user);
    assertThat(project.resolve("Ingredient.java")).hasContent(stranger);
  }

  @Test
  void commandMovesAModuleDeclaration() throws Exception {
    Path module = project.resolve("module-info.java");
    Files.writeString(module, "module shop { requires com.github.benmanes.caffeine; }");

    rename();

    assertThat(module).hasContent("module shop { requires dev.latchkey; }");
  }

  @Test
  void manualsKotlinIsQuotedFromATest() throws Exception {
    String test = Files.readString(Path.of("src/test/kotlin/dev/latchkey/caffeine/ManualTest.kt"));

    assertThat(test).containsIgnoringWhitespaces(block("kotlin"));
  }

  private Path moved(String language, Class<?> program, String ending) throws Exception {
    Path original = Path.of("src/test", language, program.getName().replace('.', '/') + ending);
    Path folder = Files.createDirectories(project.resolve("my module/src"));
    Path copy = Files.copy(original, folder.resolve(original.getFileName()));
    rename();
    return copy;
  }

  private void rename() throws Exception {
    Process shell =
        new ProcessBuilder("sh", "-c", block("sh"))
            .directory(project.toFile())
            .redirectErrorStream(true)
            .start();
    String output = new String(shell.getInputStream().readAllBytes(), UTF_8);
    assertThat(shell.waitFor()).as(output).isZero();
  }

  /** Returns the manual's first block in this language. */
  private static String block(String language) throws Exception {
    Matcher block =
        Pattern.compile("(?s)```" + language + "\\R(.*?)```").matcher(Files.readString(MANUAL));
    assertThat(block.find()).as("a %s block in %s", language, MANUAL).isTrue();
    return block.group(1);
  }

  private String classPath() {
    return String.join(File.pathSeparator, libraries.stream().map(Path::toString).toList());
  }

  private Object run(Class<?> program) throws Exception {
    List<URL> path = new ArrayList<>(List.of(classes.toUri().toURL()));
    for (Path library : libraries) {
      path.add(library.toUri().toURL());
    }
    try (var loader =
        new URLClassLoader(path.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
      return ((Supplier<?>) loader.loadClass(program.getName()).getConstructor().newInstance())
          .get();
    }
  }
}
