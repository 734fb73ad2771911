# A thin front for CMake. Each target first installs the Debian packages that it lacks.
BUILD ?= build
JOBS ?= $(shell nproc)
# A unity build takes about a third of the time from scratch.
CMAKE_FLAGS ?= -DCMAKE_UNITY_BUILD=ON

.PHONY: all demo test soak bench lint install deb npm clean configure

all: configure
	@cmake --build $(BUILD) -j $(JOBS)

demo: configure
	@cmake --build $(BUILD) -j $(JOBS) --target flashbuf
	$(BUILD)/flashbuf tpcc --parked 25%,0 --report $(BUILD)/report.html
	@printf '\nThe charts are in %s\n' "$(abspath $(BUILD))/report.html"

test: all
	@scripts/install_packages.sh test
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure --progress

# The long runs. CONTRIBUTING.md lists them.
soak: all
	@scripts/install_packages.sh test
	FLASHBUF_HAND_OVERS=10000 $(BUILD)/tests/sqlite_tests --gtest_filter='ManyProcesses.*'
	FLASHBUF_HAND_OVERS=1000 $(BUILD)/tests/sqlite_tests --gtest_filter='*OnAMount.*'
	FLASHBUF_CLIENT_LENGTH=10 ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure -L clients
	FLASHBUF_SOAK=1 FLASHBUF_MOUNT_SEEDS=200 ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure \
	  -R '^(FileError|Mount\.(CrashAtEveryCall|LikeADisk))'
	RC_PARAMS=max_success=3000 ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure -L property
	$(MAKE) all BUILD=$(BUILD)/without-unity CMAKE_FLAGS=-DCMAKE_CXX_FLAGS_RELEASE=-O0
	tests/integrations/python/check.sh git $(BUILD)
	scripts/test_cross.sh armhf $(BUILD)/armhf
	scripts/test_cross.sh arm64 $(BUILD)/arm64

bench: all
	@scripts/install_packages.sh test
	@bench/run_all.sh $(BUILD)

lint: configure
	@scripts/install_packages.sh lint
	scripts/lint.sh $(BUILD)
	scripts/lint_scripts.sh $(BUILD)
	python3 scripts/compile_alone.py $(BUILD)

install: all
	cmake --install $(BUILD)

deb: all
	@scripts/install_packages.sh package
	cd $(BUILD) && rm -f flashbuf*.deb && umask 022 && cpack

npm: configure
	@command -v npm > /dev/null || scripts/install_packages.sh node
	@cmake --build $(BUILD) -j $(JOBS) --target node_package

clean:
	rm -rf $(BUILD)

configure:
	@scripts/install_packages.sh build
	@test -f $(BUILD)/build.ninja || cmake -S . -B $(BUILD) -G Ninja $(CMAKE_FLAGS)
