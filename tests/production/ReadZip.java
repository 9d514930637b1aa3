import java.io.OutputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/** Prints the name and size of each member of the ZIP on standard input, and goes into each workbook. */
public class ReadZip {
    public static void main(String[] arguments) throws Exception {
        list("", new ZipInputStream(System.in));
        System.in.transferTo(OutputStream.nullOutputStream());
    }

    static void list(String outer, ZipInputStream archive) throws Exception {
        for (ZipEntry member; (member = archive.getNextEntry()) != null; ) {
            if (member.getName().endsWith(".xlsx")) {
                list(member.getName() + "!", new ZipInputStream(archive));
            }
            archive.closeEntry();
            System.out.println(outer + member.getName() + " " + member.getSize());
        }
    }
}
