# A thin front for CMake. Each target first installs the Debian packages that it lacks.
BUILD ?= build
JOBS ?= $(shell nproc)
# A unity build takes about a third of the time from scratch.
CMAKE_FLAGS ?= -DCMAKE_UNITY_BUILD=ON

.PHONY: all demo test soak bench lint install deb clean configure

all: configure
	@cmake --build $(BUILD) -j $(JOBS)

demo: configure
	@cmake --build $(BUILD) -j $(JOBS) --target flashbuf
	$(BUILD)/flashbuf tpcc --parked 25%,0 --report $(BUILD)/report.html
	@printf '\nThe charts are in %s\n' "$(abspath $(BUILD))/report.html"

test: all
	@scripts/install_packages.sh test
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure --progress

soak: all
	FLASHBUF_HAND_OVERS=10000 $(BUILD)/tests/sqlite_tests --gtest_filter='*ProcessesPlain*'

bench: all
	@scripts/install_packages.sh test
	@scripts/bench.sh $(BUILD)

lint: configure
	@scripts/install_packages.sh lint
	scripts/lint.sh $(BUILD)
	scripts/lint_scripts.sh

install: all
	cmake --install $(BUILD)

deb: all
	@scripts/install_packages.sh package
	cd $(BUILD) && cpack

clean:
	rm -rf $(BUILD)

configure:
	@scripts/install_packages.sh build
	@test -f $(BUILD)/build.ninja || cmake -S . -B $(BUILD) -G Ninja $(CMAKE_FLAGS)
