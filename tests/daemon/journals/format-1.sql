-- A journal as release 0.1 wrote it. Never edit it: every later release must open it whole.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE commands (
    station TEXT NOT NULL, id TEXT NOT NULL, digest BLOB NOT NULL, stored REAL NOT NULL,
    body BLOB NOT NULL, crc INTEGER NOT NULL,
    PRIMARY KEY (station, id)
) WITHOUT ROWID;
INSERT INTO "commands" VALUES('bench1','"c-1"',X'6C5ABA583F2CD26BBF71B08B4192EBE0',1.79785767353546524051e+09,CAST('{"schema":1,"id":"c-1","ok":true,"error":null,"offset":0.01}' AS BLOB),2193108019);
INSERT INTO "commands" VALUES('bench1','"c-2"',X'A0F3533A53286ED53BE8DF39A11EFE47',1.79785767356643295285e+09,CAST('{"schema":1,"id":"c-2","ok":true,"error":null}' AS BLOB),1128868533);
INSERT INTO "commands" VALUES('bench1','"c-3"',X'E4BBEAFFEED609CBB2B414AB7CF6C55A',1.79785767361472129826e+09,CAST('{"schema":1,"id":"c-3","ok":true,"error":null}' AS BLOB),2757004322);
INSERT INTO "commands" VALUES('bench1','"c-4"',X'85014C6E2134240881D5AC1F20DFD105',1.79785767364304733271e+09,CAST('{"schema":1,"id":"c-4","ok":true,"error":null}' AS BLOB),2090333956);
INSERT INTO "commands" VALUES('bench1','"c-5"',X'A36706483B0EAB3AFC7A97DB05656ECA',1.79785768189727830886e+09,CAST('{"schema":1,"id":"c-5","ok":true,"error":null}' AS BLOB),2609533331);
INSERT INTO "commands" VALUES('bench1','"c-6"',X'7682D675EF0395E05CCF77FAF4C20A5E',1.79785768197084188466e+09,CAST('{"schema":1,"id":"c-6","ok":true,"error":null}' AS BLOB),1776139371);
INSERT INTO "commands" VALUES('bench1','"c-7"',X'8AF6603C03C3E4534728FA9862A90FFE',1.79785768207624053948e+09,CAST('{"schema":1,"id":"c-7","ok":true,"error":null}' AS BLOB),2394954492);
INSERT INTO "commands" VALUES('bench1','"c-8"',X'DA9299B09235A56993916CE13BD502E0',1.79785768215638041495e+09,CAST('{"schema":1,"id":"c-8","ok":true,"error":null}' AS BLOB),53103718);
INSERT INTO "commands" VALUES('bench1','"c-9"',X'A1A2D73B55A876D61EB897F80D710981',1797857682.24045,CAST('{"schema":1,"id":"c-9","ok":true,"error":null}' AS BLOB),3828869873);
CREATE TABLE facts (
    kind TEXT NOT NULL, name TEXT NOT NULL, body BLOB NOT NULL, crc INTEGER NOT NULL,
    PRIMARY KEY (kind, name)
);
INSERT INTO "facts" VALUES('journal','epoch',CAST('"1c8dd6e4dae84850"' AS BLOB),387914580);
INSERT INTO "facts" VALUES('journal','commits',CAST('21' AS BLOB),4252452532);
INSERT INTO "facts" VALUES('reading_seq','mic',CAST('8' AS BLOB),4194326291);
INSERT INTO "facts" VALUES('channel','mic.value',CAST('{"master":[0.01,null,"protocol=digimatic device=1 address=1 table=holding type=uint16 order=ABCD scale=None offset=None unit=mm"],"zero":null,"value":null}' AS BLOB),894732600);
INSERT INTO "facts" VALUES('open_part','bench1',CAST('{"name":"open","plan":{"name":"stud","method":"direct","steps":[{"take":{"pitch_diameter":"mic.value"},"count":2,"prompt":null,"range":null}],"alarms":null,"thread":"M16-6g"},"tags":{"batch":"L7"},"supersedes":null,"captures":[[{"input":"pitch_diameter","value":14.6,"instrument":"mic","time":"2026-12-21T12:54:42.233Z","channel":"value","offset":0.01,"zero":null,"overdue_since":null}]]}' AS BLOB),3043935146);
INSERT INTO "facts" VALUES('last_seq','bench1',CAST('2' AS BLOB),450215437);
CREATE TABLE parts (
    n INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, station TEXT NOT NULL,
    seq INTEGER, plan TEXT, part TEXT, supersedes TEXT, time REAL NOT NULL, stored REAL NOT NULL,
    pending INTEGER NOT NULL, crc INTEGER NOT NULL, body BLOB NOT NULL
);
INSERT INTO "parts" VALUES(1,'29c3d6d1-3d61-4314-8507-6bdbc715ed91','bench1',1,'stud','judged',NULL,1797857673.641,1.7978576736418550014e+09,0,3995908192,CAST('{"schema":1,"id":"29c3d6d1-3d61-4314-8507-6bdbc715ed91","node":"cell1","station":"bench1","epoch":"1c8dd6e4dae84850","seq":1,"time":"2026-12-21T12:54:33.641Z","part":"judged","tags":{},"plan":{"name":"stud","method":"direct","thread":"M16-6g"},"values":{"pitch_diameter":[14.6,14.6]},"sources":{"pitch_diameter":[{"instrument":"mic","channel":"value","offset":0.01,"time":"2026-12-21T12:54:33.609Z"},{"instrument":"mic","channel":"value","offset":0.01,"time":"2026-12-21T12:54:33.640Z"}]},"verdict":"pass","reason":"Every characteristic that has limits is within them.","characteristics":{"pitch_diameter":{"value":14.6,"min":14.6,"max":14.6,"unit":"mm","lower":14.503,"upper":14.663,"verdict":"pass","nominal":14.701}},"series":{},"notes":[{"code":"virtual_not_assessed","text":"Neither pitch error nor flank angles were measured, so the part may not assemble even if its sizes are good."}],"calc_version":"1"}' AS BLOB));
INSERT INTO "parts" VALUES(2,'2d63746d-2d95-4002-aaa0-a3720fa6c07e','bench1',2,'stud','pending',NULL,1797857682.068,1.79785768206841373444e+09,1,3382802626,CAST('{"schema":1,"id":"2d63746d-2d95-4002-aaa0-a3720fa6c07e","node":"cell1","station":"bench1","epoch":"1c8dd6e4dae84850","seq":2,"time":"2026-12-21T12:54:42.068Z","part":"pending","tags":{},"plan":{"name":"stud","method":"direct","thread":"M16-6g"},"values":{"pitch_diameter":[14.6,14.6]},"sources":{"pitch_diameter":[{"instrument":"mic","channel":"value","offset":0.01,"time":"2026-12-21T12:54:41.962Z"},{"instrument":"mic","channel":"value","offset":0.01,"time":"2026-12-21T12:54:42.065Z"}]}}' AS BLOB));
CREATE TABLE readings (
    n INTEGER PRIMARY KEY, instrument TEXT NOT NULL, stored REAL NOT NULL,
    body BLOB NOT NULL, crc INTEGER NOT NULL
);
INSERT INTO "readings" VALUES(1,'mic',1.79785768163514089582e+09,CAST('{"schema":1,"instrument":"mic","seq":5,"time":"2026-12-21T12:54:41.610Z","channels":{"value":{"value":14.6,"unit":"mm"}}}' AS BLOB),1929114887);
INSERT INTO "readings" VALUES(2,'mic',1.79785768200219178204e+09,CAST('{"schema":1,"instrument":"mic","seq":6,"time":"2026-12-21T12:54:41.962Z","channels":{"value":{"value":14.6,"unit":"mm"}}}' AS BLOB),3846826616);
INSERT INTO "readings" VALUES(3,'mic',1.79785768209069490427e+09,CAST('{"schema":1,"instrument":"mic","seq":7,"time":"2026-12-21T12:54:42.065Z","channels":{"value":{"value":14.6,"unit":"mm"}}}' AS BLOB),1399482538);
INSERT INTO "readings" VALUES(4,'mic',1.79785768227802038188e+09,CAST('{"schema":1,"instrument":"mic","seq":8,"time":"2026-12-21T12:54:42.233Z","channels":{"value":{"value":14.6,"unit":"mm"}}}' AS BLOB),1103374906);
CREATE INDEX commands_by_age ON commands (stored);
CREATE UNIQUE INDEX parts_by_seq ON parts (station, seq);
CREATE INDEX parts_pending ON parts (n) WHERE pending;
CREATE INDEX parts_superseding ON parts (supersedes) WHERE supersedes IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('parts',2);
COMMIT;
