package dev.latchkey;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.latchkey.internal.Settings;
import org.junit.jupiter.api.Test;

/** Keeps the packages in layers, each of which owns its state. */
class StructureTest {
  private static final JavaClasses LIBRARY =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .importPackages("dev.latchkey");

  // The top package is left out: it builds the engine, and declares what the engine implements.
  @Test
  void packagesDependOnEachOtherInOneDirection() {
    slices().matching("dev.latchkey.(**)").should().beFreeOfCycles().check(LIBRARY);
  }

  @Test
  void noPackageCanAssignAnothersFields() {
    fields()
        .that()
        .arePublic()
        .and()
        .areNotDeclaredIn(Settings.class)
        .should()
        .beFinal()
        .check(LIBRARY);
  }
}
